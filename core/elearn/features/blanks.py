"""Blanks that may mean "none", as those of a second diagnosis do."""

from elearn.features.schema import Covariate


def blank_advice(covariate: Covariate) -> str:
    """A sentence to append to a warning about a covariate that was blank in training."""
    if not covariate.n_missing:
        return ""
    name = covariate.name
    level, kind = ("none", "a level") if covariate.levels else ("0", "zero")
    return (
        f" If a blank means none, declare it {kind} and train again: upload with `blank_means` set "
        f"to `{name}={level}`, or in Python pass readings={ {name: {'blank': level}} }."
    )
