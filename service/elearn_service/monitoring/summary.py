"""A model's use, as the API and the metrics report it."""

from collections import Counter
from datetime import datetime
from itertools import pairwise
from typing import Literal

from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

from elearn.features.distribution import Distribution, Histogram
from elearn.model.document import ModelDocument
from elearn_service.monitoring.counts import Block
from elearn_service.monitoring.drift import Drift, Reason, find_drift
from elearn_service.monitoring.ledger import Usage
from elearn_service.store.feedback import count_verdicts
from elearn_service.store.rows import UsageRow


class ConfidenceCounts(BaseModel):
    clear: int = 0
    uncertain: int = 0
    unsupported: int = 0


class AnswerCounts(BaseModel):
    total: int
    by_treatment: dict[str, int]
    by_confidence: ConfidenceCounts
    by_treatment_and_confidence: dict[str, ConfidenceCounts]


class DriftBin(BaseModel):
    """Shares of the patients with a value; for the last bin, `missing`, of all patients."""

    label: str
    training: float
    recent: float


class CovariateDrift(BaseModel):
    covariate: str
    drifted: bool
    reasons: list[Reason]
    shift: float | None = Field(
        description="In standard deviations, from ranks. Null for a category or few values."
    )
    bins: list[DriftBin]


class DriftSummary(BaseModel):
    status: Literal["stable", "drifted", "too_few_patients", "no_baseline"] = Field(
        description="`no_baseline`: the model's document holds no distribution; train it again."
    )
    n_recent: int = Field(description="The latest patients, who are compared with training.")
    covariates: list[CovariateDrift] = Field(description="Empty unless stable or drifted.")


class FeedbackCounts(BaseModel):
    cards: int = Field(description="Cards given to health records.")
    accepted: int
    overridden: int
    override_reasons: dict[str, int]


class Monitoring(BaseModel):
    """Counts of a model's use. Those of other API processes arrive within a second or so."""

    model_id: str
    last_used_at: datetime | None
    answers: AnswerCounts
    unanswered: int = Field(description="Health records from which no answer could be given.")
    drift: DriftSummary
    feedback: FeedbackCounts


def summarize_use(session: Session, model_id: str, model: ModelDocument) -> Monitoring:
    row = session.get(UsageRow, model_id)
    counts = Usage.model_validate(row.counts if row else {}).counts
    by_arm = {arm: counts.answers.get(arm, Counter()) for arm in model.treatments}
    overall: Counter[str] = sum(by_arm.values(), Counter())
    verdicts = count_verdicts(session, model_id)[model_id]
    reasons = {reason: count for (_, reason), count in verdicts.items() if reason}
    return Monitoring(
        model_id=model_id,
        last_used_at=row.updated_at if row else None,
        answers=AnswerCounts(
            total=overall.total(),
            by_treatment={arm: each.total() for arm, each in by_arm.items()},
            by_confidence=ConfidenceCounts(**overall),
            by_treatment_and_confidence={
                arm: ConfidenceCounts(**each) for arm, each in by_arm.items()
            },
        ),
        unanswered=counts.events["unanswered"],
        drift=_drift_summary(model, model.distribution, counts.recent()),
        feedback=FeedbackCounts(
            cards=counts.events["card"],
            accepted=verdicts.get(("accepted", None), 0),
            overridden=sum(reasons.values()),
            override_reasons=reasons,
        ),
    )


def _drift_summary(
    model: ModelDocument, training: Distribution | None, recent: Block | None
) -> DriftSummary:
    if training is None:
        return DriftSummary(status="no_baseline", n_recent=0, covariates=[])
    drifts = find_drift(training, recent)
    if recent is None or not drifts:
        n_recent = recent.n if recent else 0
        return DriftSummary(status="too_few_patients", n_recent=n_recent, covariates=[])
    levels = {each.name: each.levels for each in model.covariates}
    covariates = [
        _covariate_drift(
            each, levels[each.covariate], recent.bins[each.covariate], drifts[each.covariate]
        )
        for each in training.histograms
    ]
    has_drifted = any(each.drifted for each in covariates)
    return DriftSummary(
        status="drifted" if has_drifted else "stable", n_recent=recent.n, covariates=covariates
    )


def _covariate_drift(
    histogram: Histogram, levels: list[str], counts: list[int], drift: Drift
) -> CovariateDrift:
    *known, missing = counts
    labels = levels or _ranges(histogram.edges)
    bins = [
        DriftBin(label=label, training=share, recent=count / max(sum(known), 1))
        for label, share, count in zip(labels, histogram.shares, known, strict=True)
    ]
    bins.append(DriftBin(label="missing", training=histogram.missing, recent=missing / sum(counts)))
    return CovariateDrift(
        covariate=histogram.covariate,
        drifted=bool(drift.reasons),
        reasons=drift.reasons,
        shift=drift.shift,
        bins=bins,
    )


def _ranges(edges: list[float]) -> list[str]:
    between = (f"{low:g} to {high:g}" for low, high in pairwise(edges))
    return [f"under {edges[0]:g}", *between, f"over {edges[-1]:g}"]
