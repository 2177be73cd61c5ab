"""Metrics that are read from the database at each scrape."""

import logging
import shutil
from collections.abc import Iterator
from typing import get_args

from prometheus_client.core import GaugeMetricFamily, Metric
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from elearn_service.monitoring.gauges import UsageGauges
from elearn_service.runtime.failures import Unavailable, log_failure
from elearn_service.runtime.metrics import exposition
from elearn_service.runtime.scratch import scratch_root
from elearn_service.store.database import Database
from elearn_service.store.rows import JobRow, Status, utc_now

log = logging.getLogger(__name__)


def stored_metrics(database: Database, usage: UsageGauges) -> bytes:
    """Read from the database, so that every replica reports the jobs of every worker."""
    try:
        with database.read() as session:
            stored = exposition(*_queue(session)) + usage.render(session)
    except Unavailable as error:
        log_failure(log, "metrics not read", error)
        stored = b""
    is_up = GaugeMetricFamily("elearn_database_up", "1 if the database answers.", bool(stored))
    return exposition(is_up, *_disks(database)) + stored


def _queue(session: Session) -> Iterator[Metric]:
    by_status = select(JobRow.status, func.count()).group_by(JobRow.status)
    counts = dict(session.execute(by_status).all())
    jobs = GaugeMetricFamily("elearn_jobs", "Jobs by status.", labels=["status"])
    for status in get_args(Status):
        jobs.add_metric([status], counts.get(status, 0))
    yield jobs
    oldest = session.scalar(select(func.min(JobRow.created_at)).where(JobRow.status == "queued"))
    wait = (utc_now() - oldest).total_seconds() if oldest else 0
    yield GaugeMetricFamily("elearn_queue_age_seconds", "Age of the oldest queued job.", wait)


def _disks(database: Database) -> Iterator[Metric]:
    yield GaugeMetricFamily("elearn_database_full", "1 if its disk is full.", database.is_full)
    free = GaugeMetricFamily("elearn_free_bytes", "Free disk space.", labels=["disk"])
    free.add_metric(["scratch"], shutil.disk_usage(scratch_root()).free)
    if database.file is not None:
        free.add_metric(["database"], database.file.free_bytes())
    yield free
