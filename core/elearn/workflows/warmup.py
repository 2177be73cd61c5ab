"""Pays for imports and compilation ahead of the first real fit."""

from elearn.methods.e_learning import ELearner
from elearn.simulation import diabetes_study


def warm_up() -> None:
    """Fit and score a small simulated study."""
    study = diabetes_study(300)
    X = study.select("age", "sex", "bmi")
    rule = ELearner().fit(X, study["hba1c_change"], treatment=study["therapy"])
    rule.model_.recommend(X.row(0, named=True))
