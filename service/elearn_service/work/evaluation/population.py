"""Another dataset for a stored model, whose columns are read as in training."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from elearn.errors import InvalidInputError
from elearn_service.studies import load_columns, prepare_study
from elearn_service.studies.rereading import ModelReadings
from elearn_service.tables import TableLimits
from elearn_service.work.datasets import load_dataset
from elearn_service.work.evaluation.plans import Plan
from elearn_service.work.selections import concealed
from elearn_service.work.served import ServedModel
from elearn_service.work.training.fitting import data_arguments
from elearn_service.work.training.provenance import Provenance


class Population:
    """Making it checks the plan against the dataset, and fits nothing."""

    def __init__(self, served: ServedModel, limits: TableLimits, plan: Plan) -> None:
        self.dataset, self.table = load_dataset(served.database, plan.dataset_id, in_body=True)
        profile = self.table.profile
        if "site" not in plan.sent and plan.site not in profile.by_name():
            plan = plan.model_copy(update={"site": None})  # one hospital's own file has none
        if "other_outcomes" not in plan.sent:
            held = [
                each
                for each in plan.other_outcomes
                if all(name in profile.by_name() for _, name in each.outcome_columns())
            ]
            plan = plan.model_copy(update={"other_outcomes": held})
        self.served, self.plan = served, plan
        covariates, provenance = served.fitted.document.covariates, Provenance.of(served.fitted)
        trained = ModelReadings.of(covariates, provenance.readings if provenance else {}, plan)
        columns = load_columns(self.table, plan)
        with _blaming_adjust_for(set(plan.covariates[len(covariates) :])):
            self.study = prepare_study(columns, profile, plan, limits, trained)

    def arguments(self) -> dict[str, Any]:
        """What `elearn.evaluate` and `elearn.recalibrate` both take."""
        known = {each.name for each in self.served.fitted.document.design_covariates}
        baseline = [each.name for each in self.study.adjustments if each.name not in known]
        data: dict[str, Any] = data_arguments(self.study) | {
            "adjust_for": [*self.plan.adjust_for, *baseline],
            "missing_outcomes": self.plan.missing_outcomes,
            "random_state": self.plan.seed,
        }
        if "site" in data and data["site"].n_unique() == 1:  # one hospital needs no adjustment
            del data["site"]
        return data

    def where_to_keep(self) -> dict[str, Any]:
        where = self.plan.model_dump(mode="json", include={"where"})["where"]
        return concealed(where, self.table.profile, self.plan.patient_id)


@contextmanager
def _blaming_adjust_for(further: set[str]) -> Iterator[None]:
    """Those columns are read as covariates, but the request has no field of that name."""
    try:
        yield
    except InvalidInputError as error:
        problems = (
            replace(each, parameter="adjust_for") if each.column in further else each
            for each in error.problems
        )
        raise InvalidInputError(*problems) from None
