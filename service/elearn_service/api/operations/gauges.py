"""Metrics that are read from the database at each scrape."""

import logging
import shutil
from collections.abc import Iterator
from typing import get_args

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select

from elearn_service.monitoring.gauges import usage_metrics
from elearn_service.runtime.failures import Unavailable, log_failure
from elearn_service.runtime.scratch import scratch_root
from elearn_service.store.database import Database
from elearn_service.store.rows import JobRow, Status, utc_now

log = logging.getLogger(__name__)


class QueueCollector(Collector):
    """Read from the database, so that every replica reports the jobs of every worker."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        try:
            gauges = self._read()
        except Unavailable as error:
            log_failure(log, "metrics not read", error)
            gauges = []
        yield GaugeMetricFamily("elearn_database_up", "1 if the database answers.", bool(gauges))
        yield from gauges
        is_full = self._database.is_full
        yield GaugeMetricFamily("elearn_database_full", "1 if its disk is full.", is_full)
        free = GaugeMetricFamily("elearn_free_bytes", "Free disk space.", labels=["disk"])
        free.add_metric(["scratch"], shutil.disk_usage(scratch_root()).free)
        if self._database.file is not None:
            free.add_metric(["database"], self._database.file.free_bytes())
        yield free

    def _read(self) -> list[Metric]:
        with self._database.read() as session:
            by_status = select(JobRow.status, func.count()).group_by(JobRow.status)
            counts = dict(session.execute(by_status).all())
            oldest = session.scalar(
                select(func.min(JobRow.created_at)).where(JobRow.status == "queued")
            )
            usage = usage_metrics(session)
        jobs = GaugeMetricFamily("elearn_jobs", "Jobs by status.", labels=["status"])
        for status in get_args(Status):
            jobs.add_metric([status], counts.get(status, 0))
        wait = (utc_now() - oldest).total_seconds() if oldest else 0
        age = GaugeMetricFamily("elearn_queue_age_seconds", "Age of the oldest queued job.", wait)
        return [jobs, age, *usage]
