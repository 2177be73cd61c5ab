"""The steps inside a fit, for tests of its parts."""

from elearn import ELearner
from elearn.data.given import Given
from elearn.methods.fitting import Fitting


def fitting_of(learner, X, y, **known):
    return Fitting.of(learner, Given(X, y, **known))


def plain_sample(X, y, treatment):
    return fitting_of(ELearner(basis="linear", n_folds=5), X, y, treatment=treatment).sample
