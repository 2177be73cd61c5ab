"""Models' use as Prometheus metrics. They come from the database, so all replicas report alike."""

from collections import Counter
from datetime import timedelta

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from sqlalchemy import select
from sqlalchemy.orm import Session

from elearn.features.distribution import Distribution
from elearn_service.monitoring.drift import find_drift
from elearn_service.monitoring.ledger import Usage
from elearn_service.store.feedback import count_verdicts
from elearn_service.store.rows import UsageRow, utc_now

_IN_USE = timedelta(days=30)


def usage_metrics(session: Session) -> list[Metric]:
    """Of the models in use, so that a retired one raises no alarm for ever."""
    answers = CounterMetricFamily(
        "elearn_answers", "Recommendations given.", labels=["model", "treatment", "confidence"]
    )
    unanswered = CounterMetricFamily(
        "elearn_unanswered_records", "Health records that got no answer.", labels=["model"]
    )
    cards = CounterMetricFamily("elearn_cards", "CDS Hooks cards given.", labels=["model"])
    feedback = GaugeMetricFamily(
        "elearn_card_feedback", "Cards by their latest outcome.", labels=["model", "outcome"]
    )
    drifted = GaugeMetricFamily(
        "elearn_covariate_drifted", "1 if it differs from training.", labels=["model", "covariate"]
    )
    for row in session.scalars(
        select(UsageRow).where(UsageRow.updated_at > utc_now() - _IN_USE)
    ).all():
        model, counts = row.model_id, Usage.model_validate(row.counts).counts
        for arm, by_confidence in counts.answers.items():
            for confidence, count in by_confidence.items():
                answers.add_metric([model, arm, confidence], count)
        unanswered.add_metric([model], counts.events["unanswered"])
        cards.add_metric([model], counts.events["card"])
        outcomes = Counter(accepted=0, overridden=0)
        for (outcome, _), count in count_verdicts(session, model).items():
            outcomes[outcome] += count
        for outcome, count in outcomes.items():
            feedback.add_metric([model, outcome], count)
        if row.baseline:
            training = Distribution.model_validate(row.baseline)
            for covariate, drift in find_drift(training, counts.recent()).items():
                drifted.add_metric([model, covariate], bool(drift.reasons))
    return [answers, unanswered, cards, feedback, drifted]
