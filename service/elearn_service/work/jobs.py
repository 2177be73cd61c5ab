"""What a child does with each kind of job: check it before it is queued, and compute it.

The API process imports this, so the trainers are imported only where they run.
"""

import gc
from typing import Any

import elearn
from elearn.errors import invalid
from elearn_service.runtime.children.serving import tell_parent
from elearn_service.store.database import Database
from elearn_service.studies import Study
from elearn_service.tables import TableLimits
from elearn_service.tables.wording import quote
from elearn_service.work.comparison.schemas import ComparisonJobCreate
from elearn_service.work.datasets import load_dataset
from elearn_service.work.queue.outcomes import Compared, Outcome, Trained
from elearn_service.work.queue.schemas import JobCreate, Progress
from elearn_service.work.training.facts import ModelFacts
from elearn_service.work.training.fitting import check_training, train
from elearn_service.work.training.schemas import TrainingJobCreate


def check_job(
    database: Database, limits: TableLimits, request: JobCreate, *, max_level_effects: int
) -> None:
    """Raises `InvalidInputError` for a request that cannot work."""
    from elearn_service.work.comparison.comparing import check_comparison

    _, table = load_dataset(database, request.dataset_id, in_body=True)
    if isinstance(request, ComparisonJobCreate):
        study = check_comparison(request, table, limits)
    else:
        assert isinstance(request, TrainingJobCreate)
        study = check_training(request, table, limits)
    _require_few_levels(study, request, max_level_effects)


def _require_few_levels(study: Study, request: JobCreate, limit: int) -> None:
    """Each level has an effect in each arm, and a fit's memory grows with their number squared."""
    n_arms = study.treatment.n_unique()
    n_levels = {
        column.name: column.drop_nulls().n_unique()
        for column in study.X
        if column.name in request.categorical or not column.dtype.is_numeric()
    }
    n_effects = (n_arms - 1) * sum(count - 1 for count in n_levels.values())
    if n_effects > limit:
        largest = max(n_levels, key=n_levels.__getitem__)
        message = (
            f"With {n_arms} arms, the categories' levels need {n_effects:,} effects, over the "
            f"limit of {limit:,} set by ELEARN_MAX_LEVEL_EFFECTS. {quote(largest)} has "
            f"{n_levels[largest]:,} levels: group them, or leave it out."
        )
        raise invalid("too_many_terms", message, parameter="covariates", column=largest)


def compute_job(
    database: Database, limits: TableLimits, kind: str, spec: dict[str, Any], *, n_threads: int
) -> Outcome:
    from elearn_service.work.comparison.comparing import compare

    _report("loading the dataset", 0)
    dataset, table = load_dataset(database, spec["dataset_id"])
    if kind == "comparison":
        wanted = ComparisonJobCreate.model_validate(spec)
        found = compare(wanted, table, limits, n_jobs=n_threads, progress=_report)
        return Compared(result=found.model_dump(mode="json"))
    request = TrainingJobCreate.model_validate(spec)
    model = train(request, dataset, table, limits, n_jobs=n_threads, progress=_report)
    return Trained(document=model.to_json(), facts=ModelFacts.of(model))


def warm_up() -> None:
    """Pay for imports and compilation before the first job."""
    elearn.warm_up()
    gc.freeze()


def _report(stage: str, fraction: float) -> None:
    tell_parent(Progress(stage=stage, fraction=min(max(fraction, 0), 1)))
