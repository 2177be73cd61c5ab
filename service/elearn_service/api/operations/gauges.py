"""Metrics that are read from the database at each scrape."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select

from elearn_service.store.database import OUTAGES, Database
from elearn_service.store.rows import JobRow, Status, utc_now


class QueueCollector(Collector):
    """Read from the database, so that every replica reports the jobs of every worker."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        try:
            gauges = self._read()
        except OUTAGES:
            gauges = []
        yield GaugeMetricFamily("elearn_database_up", "1 if the database answers.", bool(gauges))
        yield from gauges

    def _read(self) -> list[Metric]:
        with self._database.read() as session:
            by_status = select(JobRow.status, func.count()).group_by(JobRow.status)
            counts = dict(session.execute(by_status).all())
            oldest = session.scalar(
                select(func.min(JobRow.created_at)).where(JobRow.status == "queued")
            )
        jobs = GaugeMetricFamily("elearn_jobs", "Jobs by status.", labels=["status"])
        for status in get_args(Status):
            jobs.add_metric([status], counts.get(status, 0))
        wait = (utc_now() - oldest).total_seconds() if oldest else 0
        age = GaugeMetricFamily("elearn_queue_age_seconds", "Age of the oldest queued job.", wait)
        return [jobs, age]
