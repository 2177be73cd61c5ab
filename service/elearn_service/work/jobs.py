"""What a child does with each kind of job: check it before it is queued, and compute it.

The API process imports this, so the trainers are imported only where they run.
"""

import gc
from typing import Any

import elearn
from elearn_service.runtime.children.serving import tell_parent
from elearn_service.store.database import Database
from elearn_service.tables import TableLimits
from elearn_service.work.comparison.schemas import ComparisonJobCreate
from elearn_service.work.datasets import load_dataset
from elearn_service.work.evaluation.plans import Plan
from elearn_service.work.evaluation.population import Population
from elearn_service.work.evaluation.recalibrating import checked_population, recalibrate
from elearn_service.work.evaluation.scoring import score
from elearn_service.work.queue.outcomes import Compared, Outcome
from elearn_service.work.queue.schemas import JobCreate, Kind, Progress
from elearn_service.work.served import load_model
from elearn_service.work.sizing import require_few_levels, require_memory
from elearn_service.work.training.fitting import Training
from elearn_service.work.training.schemas import TrainingJobCreate


def check_job(
    database: Database,
    limits: TableLimits,
    kind: Kind,
    request: JobCreate,
    *,
    max_level_effects: int,
    max_memory_bytes: int,
) -> None:
    """Raises `InvalidInputError` for a request that cannot work."""
    from elearn_service.work.comparison.comparing import check_comparison

    if isinstance(request, Plan):
        check = checked_population if kind == "recalibration" else Population
        check(load_model(database, request.model_id), limits, request)
        return
    dataset, table = load_dataset(database, request.dataset_id, in_body=True)
    if isinstance(request, ComparisonJobCreate):
        study = check_comparison(request, table, limits)
        require_few_levels(study, max_level_effects)
        require_memory(study, request.methods, max_memory_bytes)
        return
    assert isinstance(request, TrainingJobCreate)
    training = Training(request, dataset, table, limits)
    training.check()
    require_few_levels(training.study, max_level_effects)
    require_memory(training.study, [request], max_memory_bytes)


def compute_job(
    database: Database, limits: TableLimits, kind: str, spec: dict[str, Any], *, n_threads: int
) -> Outcome:
    from elearn_service.work.comparison.comparing import compare

    _report("loading the dataset", 0)
    if kind in ("evaluation", "recalibration"):
        plan = Plan.model_validate(spec)
        compute = score if kind == "evaluation" else recalibrate
        _report(f"working on the {kind}", 0.1)
        return compute(load_model(database, plan.model_id), limits, plan)
    if kind == "comparison":
        _, table = load_dataset(database, spec["dataset_id"])
        wanted = ComparisonJobCreate.model_validate(spec)
        found = compare(wanted, table, limits, n_jobs=n_threads, progress=_report)
        return Compared(result=found.model_dump(mode="json"))
    request = TrainingJobCreate.model_validate(spec)
    training = Training(request, *load_dataset(database, request.dataset_id), limits)
    return training.run(n_threads, _report)


def warm_up() -> None:
    """Pay for imports and compilation before the first job."""
    elearn.warm_up()
    gc.freeze()


def _report(stage: str, fraction: float) -> None:
    tell_parent(Progress(stage=stage, fraction=min(max(fraction, 0), 1)))
