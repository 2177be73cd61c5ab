"""Pays for imports and compilation ahead of the first real fit."""

from elearn.methods.e_learning import ELearner
from elearn.simulation import diabetes_study


def warm_up(*, every_shape: bool = False) -> None:
    """Fit and score a small simulated study. `every_shape` adds boosted and kernel effects."""
    study = diabetes_study(300)
    X = study.select("age", "sex", "bmi")
    for basis in (None, *(("boosted", "kernel") if every_shape else ())):
        rule = ELearner().set_params(basis=basis)
        rule.fit(X, study["hba1c_change"], treatment=study["therapy"])
        rule.model_.warm_up()
