"""From a job's request and its dataset to a fitted model."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import polars as pl

import elearn
from elearn.codes import Code
from elearn.results import Notice
from elearn_service.studies import JobData, load_columns, prepare_study
from elearn_service.studies.display import with_variable_labels
from elearn_service.studies.outcome import require_numbers
from elearn_service.studies.rereading import role_readings
from elearn_service.studies.treatment import by_arm
from elearn_service.tables import StoredTable, TableLimits, TableProfile
from elearn_service.work.datasets import DatasetSummary
from elearn_service.work.queue.outcomes import Trained
from elearn_service.work.queue.schemas import JobCreate
from elearn_service.work.selections import concealed
from elearn_service.work.training.options import MethodSpec
from elearn_service.work.training.provenance import Provenance
from elearn_service.work.training.schemas import TrainingJobCreate

if TYPE_CHECKING:  # the API process imports this module, and should not pay for the trainers
    from elearn.methods.learner import Learner

ReportProgress = Callable[[str, float], None]

_ATTRITION = {Code.MANY_ROWS_DROPPED, Code.UNEVEN_ROWS_DROPPED}


class Training:
    """A job's study. It does not keep the stored table, whose memory the fit may need."""

    def __init__(
        self,
        request: TrainingJobCreate,
        dataset: DatasetSummary,
        table: StoredTable,
        limits: TableLimits,
    ) -> None:
        columns = load_columns(table, request)
        self.study = study = prepare_study(columns, table.profile, request, limits)
        variances = given_variances(request, columns, table.profile, study)
        self._request = request
        arms = [arm.treatment for arm in study.dropped.by_arm if arm.n_used]
        self._data: dict[str, Any] = data_arguments(study) | {
            "variances": variances,
            "readings": study.readings,
            "outcome_unit": study.outcome_unit,
            "display": with_variable_labels(request.display, request, table.profile, arms),
            "subgroup_columns": study.subgroup_columns,
        }
        where = concealed(request.where, table.profile, request.patient_id)
        self._provenance = Provenance(
            dataset_name=dataset.name,
            data_sha256=dataset.sha256,
            dataset_revision=dataset.revision,
            read_options=table.profile.options,
            sheet=table.profile.detected.sheet,
            n_dataset_rows=dataset.n_rows,
            request=request.model_copy(update={"where": where}),
            dropped_rows=study.dropped,
            readings=role_readings(table.profile, request),
        )

    def check(self) -> None:
        """Raises `InvalidInputError` for a request that cannot work."""
        with self.study.in_table_rows():
            learner_for(self._request, self._request, self.study, n_jobs=1).check(**self._data)

    def run(self, n_jobs: int = 1, progress: ReportProgress | None = None) -> Trained:
        study = self.study
        learner = learner_for(self._request, self._request, study, n_jobs=n_jobs)
        learner.fit(**self._data, value_labels=study.value_labels, progress=progress)
        provenance = self._provenance.stored()
        model = learner.model_.annotated(
            provenance=provenance, warnings=_not_yet_given(study, learner)
        )
        return Trained.of(model, _held_out_rows(study, learner.held_out_))


def _not_yet_given(study: JobData, learner: "Learner") -> list[Notice]:
    """The library counts the rows that lack the main outcome, if it was given them for others."""
    counted = {each.code for each in learner.warnings_} & _ATTRITION
    return [each for each in study.warnings if each.code not in counted]


def _held_out_rows(study: JobData, held_out: pl.DataFrame) -> pl.DataFrame:
    """By their rows in the dataset, with what was observed beside what was predicted."""
    place = held_out["row"]
    observed = [study.y.gather(place).alias("outcome")]
    if study.event is not None:
        observed.append(pl.Series("event", study.event).gather(place).cast(pl.Int8))
    if study.exposure is not None:
        observed.append(study.exposure.gather(place).alias("exposure"))
    return held_out.with_columns(*observed, row=study.used.arg_true().gather(place))


def learner_for(job: JobCreate, method: MethodSpec, study: JobData, *, n_jobs: int) -> "Learner":
    options = job.shared_options() | study.options | method.learner_options()
    return elearn.make_learner(**options, n_jobs=n_jobs)


def data_arguments(study: JobData) -> dict[str, Any]:
    """What fitting, comparing and evaluating all take."""
    return {
        "X": study.X.with_columns(study.adjustments),
        "adjust_for": [each.name for each in study.adjustments],
        "check_values": False,  # the study has, by the file's own columns and rows
        "y": study.y,
        "treatment": study.treatment,
        **study.follow_up,
        "exposure": study.exposure,
        "other_outcomes": study.other_outcomes,
        **study.units,
        "sample_weight": study.sample_weight,
        "patient_id": study.patient_id,
        "propensities": study.propensities,
    }


def given_variances(
    method: MethodSpec, columns: pl.DataFrame, profile: TableProfile, study: JobData
) -> dict[str, Any] | None:
    if method.variance is None or method.variance.columns is None:
        return None
    profiles = profile.by_name()
    arms = [arm.treatment for arm in study.dropped.by_arm if arm.n_used]
    names = by_arm(method.variance.columns, arms, profiles[study.treatment.name], "variance")
    return {
        arm: require_numbers(columns[name], profiles[name], "variance")
        .filter(study.used)
        .to_numpy()
        for arm, name in names.items()
    }
