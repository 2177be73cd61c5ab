"""Counts in the database, where those of all API processes add up."""

from dataclasses import dataclass, field

from pydantic import BaseModel
from sqlalchemy.orm import Session

from elearn.features.distribution import Distribution
from elearn_service.monitoring.counts import Counts
from elearn_service.store.database import take_turns
from elearn_service.store.rows import ModelRow, UsageRow, utc_now

_WRITERS_REMEMBERED = 64


class Usage(BaseModel):
    """`writers` gives the number of each process's last delivery."""

    counts: Counts = Counts()
    writers: dict[str, int] = {}


@dataclass
class Delivery:
    """Numbered, since a commit whose reply is lost must not count twice when it is sent again."""

    model_id: str
    distribution: Distribution | None
    counts: Counts = field(default_factory=Counts)
    number: int = 0


def deliver(session: Session, writer: str, delivery: Delivery) -> None:
    take_turns(session, f"usage.{delivery.model_id}")
    row = session.get(UsageRow, delivery.model_id)
    if row is None:
        if session.get(ModelRow, delivery.model_id, with_for_update={"read": True}) is None:
            return
        baseline = delivery.distribution and delivery.distribution.model_dump()
        row = UsageRow(model_id=delivery.model_id, baseline=baseline, counts={})
    usage = Usage.model_validate(row.counts)
    if usage.writers.pop(writer, None) == delivery.number:
        return
    usage.counts.add(delivery.counts)
    usage.writers = dict([*usage.writers.items(), (writer, delivery.number)][-_WRITERS_REMEMBERED:])
    row.counts, row.updated_at = usage.model_dump(mode="json"), utc_now()
    session.add(row)
