"""Individualized treatment rules by E-Learning.

The public surface is what `__all__` lists here and in `elearn.simulation`, with the record types
in `elearn.results`, `elearn.findings`, `elearn.display` and the modules that end in `_results`.
Names load on first use, so that serving a model never imports the trainers.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from elearn.errors import ELearnError, InvalidDocumentError, InvalidInputError

if TYPE_CHECKING:
    from elearn.methods import make_learner
    from elearn.methods.e_learning import ELearner
    from elearn.model.fitted import FittedModel
    from elearn.workflows.comparison import compare
    from elearn.workflows.external import evaluate
    from elearn.workflows.recalibration import recalibrate
    from elearn.workflows.warmup import warm_up

__all__ = [
    "ELearnError",
    "ELearner",
    "FittedModel",
    "InvalidDocumentError",
    "InvalidInputError",
    "compare",
    "evaluate",
    "make_learner",
    "recalibrate",
    "warm_up",
]

_HOMES = {
    "ELearner": "elearn.methods.e_learning",
    "FittedModel": "elearn.model.fitted",
    "compare": "elearn.workflows.comparison",
    "evaluate": "elearn.workflows.external",
    "make_learner": "elearn.methods",
    "recalibrate": "elearn.workflows.recalibration",
    "warm_up": "elearn.workflows.warmup",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'elearn' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
