"""Methods that learn a treatment rule, each a small assembly of the shared parts."""

from dataclasses import fields
from typing import Any

from elearn.errors import InvalidInputError, Problem, invalid
from elearn.methods.classification import EARLLearner, OWLLearner, RWLLearner
from elearn.methods.direct import ALearner, DLearner, RDLearner, SubgroupLearner
from elearn.methods.e_learning import ELearner
from elearn.methods.learner import Learner
from elearn.methods.policy_tree import PolicyTreeLearner
from elearn.methods.regression import DWOLSLearner, GEstimator, QLearner

_LEARNERS: tuple[type[Learner], ...] = (
    ELearner,
    QLearner,
    GEstimator,
    ALearner,
    DWOLSLearner,
    SubgroupLearner,
    DLearner,
    RDLearner,
    OWLLearner,
    RWLLearner,
    EARLLearner,
    PolicyTreeLearner,
)
METHODS = {each.method: each for each in _LEARNERS}


def make_learner(method: str = ELearner.method, **options: Any) -> Learner:
    """A method by name. An option that it does not take is refused, never ignored."""
    if method not in METHODS:
        message = f"method must be one of {', '.join(METHODS)}; got {method!r}."
        raise invalid("invalid_option", message, parameter="method")
    taken = {field.name for field in fields(METHODS[method])}
    if unused := [name for name in options if name not in taken]:
        raise InvalidInputError(
            *(Problem("invalid_option", f"{method} takes no {name}.", name) for name in unused)
        )
    return METHODS[method](**options)
