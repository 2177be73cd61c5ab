"""Inside a training process: warm up once, then compute one job after another."""

import gc
import logging
import threading
from collections.abc import Callable
from typing import BinaryIO

import elearn
from elearn.errors import InvalidInputError
from elearn_service.runtime.errors import field_error, unprocessable
from elearn_service.runtime.logs import configure_logging, request_id
from elearn_service.store.database import OUTAGES, Database
from elearn_service.work.comparison.comparing import compare
from elearn_service.work.comparison.schemas import ComparisonJobCreate
from elearn_service.work.datasets import load_dataset
from elearn_service.work.queue.outcomes import (
    Compared,
    Failed,
    Interrupted,
    Outcome,
    Trained,
    failed,
)
from elearn_service.work.queue.schemas import JobError
from elearn_service.work.training.facts import ModelFacts
from elearn_service.work.training.fitting import ReportProgress, train
from elearn_service.work.training.schemas import TrainingJobCreate
from elearn_service.work.workers.messages import Assignment, Ready, Reply, Setup, Working, as_line

log = logging.getLogger(__name__)


def serve_jobs(next_line: Callable[[], bytes], replies: BinaryIO) -> None:
    setup = Setup.model_validate_json(next_line())
    configure_logging(setup.log_level)
    database = Database(setup.database_url)
    elearn.warm_up()
    gc.freeze()
    writing = threading.Lock()

    def reply(message: Reply) -> None:
        with writing:
            replies.write(as_line(message))
            replies.flush()

    def report(stage: str, fraction: float) -> None:
        reply(Working(stage=stage, fraction=min(max(fraction, 0), 1)))

    reply(Ready())
    while True:
        assignment = Assignment.model_validate_json(next_line())
        request_id.set(assignment.request_id)
        report("loading the dataset", 0)
        reply(_attempt(assignment, database, setup, report))
        gc.collect()


def _attempt(
    assignment: Assignment, database: Database, setup: Setup, report: ReportProgress
) -> Outcome:
    try:
        return _compute(assignment, database, setup, report)
    except InvalidInputError as error:
        refusal = unprocessable([field_error(problem) for problem in error.problems])
        return Failed(
            error=JobError(code=refusal.code, message=refusal.detail, errors=refusal.errors)
        )
    except OUTAGES:
        return Interrupted()
    except MemoryError:
        return failed("memory_limit", "The job needs more memory than its machine has.")
    except Exception:
        log.exception("computation failed")
        message = f"The computation failed. The log has the details under {assignment.request_id}."
        return failed("internal_error", message)


def _compute(
    assignment: Assignment, database: Database, setup: Setup, report: ReportProgress
) -> Outcome:
    if assignment.kind == "comparison":
        wanted = ComparisonJobCreate.model_validate(assignment.spec)
        _, table = load_dataset(database, wanted.dataset_id)
        found = compare(wanted, table, setup.limits, n_jobs=setup.n_threads, progress=report)
        return Compared(result=found.model_dump(mode="json"))
    request = TrainingJobCreate.model_validate(assignment.spec)
    model = train(
        request,
        *load_dataset(database, request.dataset_id),
        setup.limits,
        n_jobs=setup.n_threads,
        progress=report,
    )
    return Trained(document=model.to_json(), facts=ModelFacts.of(model))
