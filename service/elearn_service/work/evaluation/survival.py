"""How an evaluation reads a time-to-event outcome."""

from elearn.model.document import ModelDocument
from elearn_service.runtime.errors import invalid_field
from elearn_service.studies.spec import SurvivalSpec
from elearn_service.work.evaluation.schemas import EvaluationCreate
from elearn_service.work.training.provenance import Provenance


def survival_spec(
    document: ModelDocument, provenance: Provenance | None, request: EvaluationCreate
) -> SurvivalSpec | None:
    """The request's status column or else training's, at the model's horizon unless told."""
    if request.survival is None:
        trained = provenance.request.survival if provenance else None
        if document.survival is not None and trained is None:
            message = "The model's outcome is a time: name the status and its events in `survival`."
            raise invalid_field("survival", "missing", message)
        return trained
    given = request.survival.model_dump(exclude_none=True)
    if document.survival is not None:
        given = document.survival.model_dump(include={"horizon", "measure"}) | given
        given = {"competing": document.declared.competing or []} | given
    if "horizon" not in given:
        raise invalid_field("survival.horizon", "missing", "The model has no horizon: give one.")
    return SurvivalSpec(**given, landmark=document.declared.landmark)
