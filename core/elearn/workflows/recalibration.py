"""A model updated to another population (Steyerberg and others, 2004)."""

from typing import Any

import numpy as np

from elearn.data.given import Given
from elearn.data.observations import MissingOutcomes
from elearn.data.sample import Sample
from elearn.errors import InvalidInputError, invalid
from elearn.evaluation.calibration import calibration, fit_line, scale_name, typical_size
from elearn.evaluation.means import EVERY_ROW
from elearn.methods.learner import Learner
from elearn.methods.scoring import Scoring
from elearn.model.document import FORMAT_VERSION
from elearn.model.fitted import FittedModel
from elearn.numerics.mean_scales import MeanScale
from elearn.numerics.threads import one_blas_thread
from elearn.validation_results import Recalibration

_LEAST_EVENTS = 20  # ten for each of the two numbers that are fitted, by the usual rule


def recalibrate(
    model: FittedModel | Learner,
    X: Any,
    y: Any,
    *,
    treatment: Any,
    missing_outcomes: MissingOutcomes | None = None,
    random_state: int = 0,
    **columns: Any,
) -> FittedModel:
    """A new model, whose baseline has the level and slope of these patients.

    Odds, hazard and rate ratios stay as they were, or for a plain number the differences. So the
    advice changes only where there are costs or trade-offs. Other outcomes are not updated.
    `columns` are those of `evaluate`, such as `event`.
    """
    fitted = model.model_ if isinstance(model, Learner) else model
    document, given = fitted.document, Given(X, y, treatment=treatment, **columns)
    parent = FittedModel(document.model_copy(update={"recalibration": None}))
    of_outcome = {"missing_outcomes": missing_outcomes} if missing_outcomes else {}
    scoring = Scoring.of(parent, given, seed=random_state, **of_outcome)
    with one_blas_thread():
        sample = scoring.prepared.sample(scoring.outcome)
    codes = scoring.codes[sample.source_rows]
    expected, served = parent.expected_outcomes(codes), fitted.expected_outcomes(codes)
    if expected is None or served is None:
        raise _refusal("The model gives no expected outcomes, so it has no baseline to update.")
    _require_enough(sample)
    is_relative = document.effect_scale is not None and document.effect_scale.kind != "absolute"
    name = scale_name(document.declared, is_relative=is_relative)
    typical = typical_size(sample, expected)
    scale = MeanScale.within(name, document.outcome.bounds, typical)
    linked = scale.link(expected[:, scoring.in_model])
    baseline = linked.mean(axis=1)
    line = fit_line(sample, scale, baseline, sample.received(linked) - baseline, EVERY_ROW)
    if line is None or (line.slope and line.slope.estimate <= 0):
        raise _refusal("The model's predictions do not follow these outcomes. Train a new one.")
    recalibration = Recalibration(
        scale=name,
        typical=typical,
        intercept=line.intercept,
        slope=line.slope.estimate if line.slope else 1.0,
        n_rows=sample.n_rows,
        before=calibration(sample, sample.received(served[:, scoring.in_model])),
    )
    update = {"recalibration": recalibration, "format_version": FORMAT_VERSION}
    return FittedModel(document.model_copy(update=update))


def _require_enough(sample: Sample) -> None:
    count, what = float(sample.n_rows), "patients"
    if bounds := sample.traits.bounds:
        share = float(np.mean(sample.in_units(sample.outcome) - bounds[0]) / np.ptp(bounds))
        count, what = count * min(share, 1 - share), "patients with the rarer outcome"
    if round(count) < _LEAST_EVENTS:
        raise _refusal(f"Recalibration needs {_LEAST_EVENTS} {what}; these amount to {count:.0f}.")


def _refusal(message: str) -> InvalidInputError:
    return invalid("cannot_recalibrate", message, parameter="outcome")
