"""A request to evaluate or recalibrate a model, with what it leaves unsaid taken from training."""

from typing import Any, Self

from elearn_service.runtime.errors import invalid_field
from elearn_service.studies.others import other_names
from elearn_service.studies.spec import OtherOutcomeSpec
from elearn_service.work.evaluation.schemas import EvaluationCreate
from elearn_service.work.evaluation.survival import survival_spec
from elearn_service.work.queue.schemas import JobCreate
from elearn_service.work.selections import require_values
from elearn_service.work.served import ServedModel
from elearn_service.work.training.provenance import Lineage, Provenance

_ROLES = {"treatment", "outcome", "baseline", "event", "weight", "patient_id", "where"}
_ROLES |= {"exposure", "cluster", "site"}


class Plan(JobCreate):
    """`covariates` are the model's, and then those of `adjust_for`."""

    model_id: str
    adjust_for: list[str]
    subgroups: list[str]
    name: str | None = None
    sent: dict[str, Any]  # the request, but for its `where`, which may list patients

    @classmethod
    def of(cls, served: ServedModel, request: EvaluationCreate) -> Self:
        document = served.fitted.document
        provenance, lineage = Provenance.of(served.fitted), Lineage.of(served.fitted)
        names = [covariate.name for covariate in document.covariates]
        trained = provenance.request.model_dump(include={*_ROLES, "missing"}) if provenance else {}
        if lineage is not None:  # it now speaks for that population
            trained["where"] = lineage.where
        roles = trained | request.model_dump(include=_ROLES, exclude_unset=True)
        for role in ("treatment", "outcome"):
            if roles.get(role) is None:
                message = f"Name the dataset's {role} column in `{role}`."
                raise invalid_field(role, "missing", message)
        require_values(roles.get("where", {}))
        was_adjusted = document.options.get("missing_outcomes") == "adjust"
        numeric = provenance.request.numeric if provenance else []
        return cls(
            **roles,
            **request.model_dump(include={"dataset_id", "seed", "folds", "adjust_for", "name"}),
            model_id=served.id,
            sent=request.model_dump(mode="json", exclude={"where"}, exclude_unset=True),
            survival=survival_spec(document, provenance, request),
            missing_outcomes=request.missing_outcomes or ("adjust" if was_adjusted else "drop"),
            direction=document.direction,
            other_outcomes=_others(provenance, request),
            covariates=[*dict.fromkeys([*names, *request.adjust_for])],
            categorical=[each.name for each in document.covariates if each.type == "categorical"],
            numeric=[name for name in numeric if name in names],
            subgroups=[*dict.fromkeys(request.subgroups)],
            propensity=request.propensity,
            utilities=document.declared.utilities,
        )

    def named_columns(self) -> list[tuple[str, str]]:
        return [*super().named_columns(), *(("subgroups", name) for name in self.further_columns())]

    def further_columns(self) -> list[str]:
        return [name for name in self.subgroups if name not in self.covariates]


def _others(provenance: Provenance | None, request: EvaluationCreate) -> list[OtherOutcomeSpec]:
    """Only those that move the choice. One that is sent without a trade-off keeps the model's."""
    trained = provenance.request.other_outcomes if provenance else []
    names = other_names(provenance.request) if provenance else []
    known = {
        name: each.model_copy(update={"name": name})
        for name, each in zip(names, trained, strict=True)
    }
    if request.other_outcomes is None:
        return [each for each in known.values() if each.tradeoff]
    return [
        each.model_copy(update={"tradeoff": own.tradeoff})
        if "tradeoff" not in each.model_fields_set and (own := known.get(each.name or each.outcome))
        else each
        for each in request.other_outcomes
    ]
