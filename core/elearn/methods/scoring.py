"""The parts of a learner's `score`."""

from typing import Any

import numpy as np

from elearn.evaluation.scores import Scores, chosen
from elearn.model.document import ModelDocument
from elearn.numerics.arrays import Indices


def neutral_options(document: ModelDocument) -> dict[str, Any]:
    """What makes the nuisance models the same for every rule, so that their scores compare."""
    levels = [each.name for each in document.design_covariates if each.type == "categorical"]
    return {
        "preset": "auto",
        "basis": "linear",
        "modifiers": [],
        "categorical": levels,
        "reference": None,
        "subgroups": None,
        "n_folds": None,
        "random_state": 0,
    }


def signed_value(document: ModelDocument, scores: Scores, advised: Indices) -> float:
    """The mean net outcome under the arms advised for the caller's rows; larger is better."""
    sample = scores.sample
    arms = np.argsort(sample.arms.match(document.treatments))
    value = sample.mean(chosen(scores.net, arms[advised[sample.source_rows]]))
    return float(np.sign(sample.scale) * (sample.center + sample.scale * value))
