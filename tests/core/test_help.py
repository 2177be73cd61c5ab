import pydoc
from itertools import pairwise

import pytest

from elearn import ELearner
from elearn.methods import METHODS
from elearn.names import MethodName
from elearn.simulation import diabetes_study


def explained(learner, section):
    """The names that have an explanation under a heading of `help`."""
    text = pydoc.getdoc(type(learner)).split(f"{section}\n{'-' * len(section)}\n")[1]
    lines = text.split("\n\n")[0].splitlines()
    return {name for name, below in pairwise(lines) if name[0] != " " == below[0]}


@pytest.mark.parametrize("method", MethodName)
def test_help_explains_every_option(method):
    learner = METHODS[method]()

    assert explained(learner, "Parameters") == set(learner.get_params())


def test_help_explains_every_fitted_attribute():
    study = diabetes_study(300)
    learner = ELearner().fit(
        study.select("age", "bmi"), study["hba1c_change"], treatment=study["therapy"]
    )

    fitted = {name for name in dir(learner) if name.endswith("_") and not name.startswith("_")}

    assert explained(learner, "Attributes") >= fitted
