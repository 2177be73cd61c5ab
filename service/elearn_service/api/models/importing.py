"""Taking in a model document from elsewhere."""

from pydantic import ValidationError

import elearn
from elearn.errors import InvalidDocumentError
from elearn.model.sanity import require_sane
from elearn_service.api.models.descriptions import elaborate, summarize
from elearn_service.api.models.schemas import Model
from elearn_service.runtime.errors import ApiError, FieldError
from elearn_service.store.audit import record
from elearn_service.store.callers import Caller
from elearn_service.store.database import Database
from elearn_service.store.models import add_model
from elearn_service.work.documents import refuse_padding
from elearn_service.work.training.facts import ModelFacts


def import_document(database: Database, caller: Caller, document: bytes) -> Model:
    try:
        refuse_padding(document)
        fitted = elearn.FittedModel.from_json(document)
        require_sane(fitted)
        facts = ModelFacts.of(fitted)
    except InvalidDocumentError as error:
        raise _refusal(str(error)) from None
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise _refusal(f"The document's provenance is invalid: {place}: {first['msg']}.") from None
    with database.write() as session:
        row = add_model(session, fitted.to_json(), facts.model_dump(), created_by=caller.id)
        record(session, caller, "model.imported", row.id)
        return elaborate(summarize(row), fitted)


def _refusal(message: str) -> ApiError:
    code = "invalid_document"
    return ApiError(422, code, message, [FieldError(code=code, message=message)])
