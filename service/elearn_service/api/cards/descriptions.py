"""A card as the API shows it."""

from sqlalchemy.orm import Session

from elearn.codes import SERIOUS
from elearn_service.api.cards.schemas import ApprovedCard, ModelCard
from elearn_service.api.evaluations.stored import read_evaluations
from elearn_service.api.plumbing.paging import PageRequest
from elearn_service.store.callers import Caller
from elearn_service.store.cards import card_path
from elearn_service.store.rows import ModelRow
from elearn_service.work.served import ServedModel


def describe_card(
    session: Session, caller: Caller, row: ModelRow, served: ServedModel
) -> ModelCard:
    document = served.fitted.document
    return ModelCard(
        **dict(ApprovedCard.of(row)),
        model_id=row.id,
        page=card_path(row),
        performance=document.evaluation,
        has_serious_warning=any(each.code in SERIOUS for each in document.warnings),
        evaluations=read_evaluations(session, caller, row.id, PageRequest()).items,
    )
