"""Models' use as Prometheus metrics. They come from the database, so all replicas report alike."""

import logging
from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from sqlalchemy import select
from sqlalchemy.orm import Session

from elearn.features.distribution import Distribution
from elearn_service.monitoring.drift import find_drift
from elearn_service.monitoring.ledger import Usage
from elearn_service.runtime.failures import log_failure
from elearn_service.runtime.metrics import exposition
from elearn_service.store.feedback import VerdictCounts, count_verdicts
from elearn_service.store.rows import UsageRow, utc_now

log = logging.getLogger(__name__)

_IN_USE = timedelta(days=30)


class _Written(NamedTuple):
    """One model's lines in each family, and the state that they describe."""

    state: tuple[datetime, VerdictCounts]
    lines: list[bytes]


class UsageGauges:
    """A scrape works out only the models that were used since the last one."""

    def __init__(self) -> None:
        self._written: dict[str, _Written] = {}

    def render(self, session: Session) -> bytes:
        """Of the models in use, so that a retired one raises no alarm for ever."""
        in_use = select(UsageRow.model_id, UsageRow.updated_at).where(
            UsageRow.updated_at > utc_now() - _IN_USE
        )
        verdicts, written = count_verdicts(session), {}
        for model_id, updated_at in session.execute(in_use.order_by(UsageRow.model_id)).all():
            state, known = (updated_at, verdicts[model_id]), self._written.get(model_id)
            if known is None or known.state != state:
                known = _Written(state, _lines(session.get(UsageRow, model_id), state[1]))
            written[model_id] = known
        self._written = written
        headers = [exposition(family) for family in _families()]
        by_family = zip(headers, *(each.lines for each in written.values()), strict=True)
        return b"".join(lines for family in by_family for lines in family)


def _families() -> tuple[
    CounterMetricFamily,
    CounterMetricFamily,
    CounterMetricFamily,
    GaugeMetricFamily,
    GaugeMetricFamily,
]:
    return (
        CounterMetricFamily(
            "elearn_answers", "Recommendations given.", labels=["model", "treatment", "confidence"]
        ),
        CounterMetricFamily(
            "elearn_unanswered_records", "Health records that got no answer.", labels=["model"]
        ),
        CounterMetricFamily("elearn_cards", "CDS Hooks cards given.", labels=["model"]),
        GaugeMetricFamily(
            "elearn_card_feedback", "Cards by their latest outcome.", labels=["model", "outcome"]
        ),
        GaugeMetricFamily(
            "elearn_covariate_drifted",
            "1 if it differs from training.",
            labels=["model", "covariate"],
        ),
    )


def _lines(row: UsageRow | None, verdicts: VerdictCounts) -> list[bytes]:
    """One model's failure costs only its own remaining figures."""
    families = answers, unanswered, cards, feedback, drifted = _families()
    if row is None:  # deleted a moment ago
        return _without_headers(families)
    model = row.model_id
    try:
        counts = Usage.model_validate(row.counts).counts
        for arm, by_confidence in counts.answers.items():
            for confidence, count in by_confidence.items():
                answers.add_metric([model, arm, confidence], count)
        unanswered.add_metric([model], counts.events["unanswered"])
        cards.add_metric([model], counts.events["card"])
        outcomes = Counter(accepted=0, overridden=0)
        for (outcome, _), count in verdicts.items():
            outcomes[outcome] += count
        for outcome, count in outcomes.items():
            feedback.add_metric([model, outcome], count)
        if row.baseline:
            training = Distribution.model_validate(row.baseline)
            for covariate, drift in find_drift(training, counts.recent()).items():
                drifted.add_metric([model, covariate], bool(drift.reasons))
    except Exception as error:
        log_failure(log, "a model's metrics were left out", error, model_id=model)
    return _without_headers(families)


def _without_headers(families: Iterable[Metric]) -> list[bytes]:
    return [exposition(each).split(b"\n", 2)[2] for each in families]
