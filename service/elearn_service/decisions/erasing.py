"""Erasing one patient from the log."""

from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

from elearn_service.store.audit import record
from elearn_service.store.callers import Caller
from elearn_service.store.database import Database
from elearn_service.store.decisions import AUDIT_TARGET, is_about, patient_hash
from elearn_service.store.erasure import AT_A_TIME, Removed, remove_entries


class Erasure(BaseModel):
    n_erased: int = Field(description="Entries. 0 if the log had none under this identifier.")
    deleted_datasets: list[str] = Field(description="Those that were made from these entries.")


def erase_patient(database: Database, caller: Caller, patient: str) -> Erasure:
    """If it fails part of the way, calling it again finishes the work."""

    def erase_some(session: Session) -> Removed:
        removed = remove_entries(session, caller, is_about(patient))
        whose, n = patient_hash(patient), removed.n_entries
        record(session, caller, "decisions.erased", AUDIT_TARGET, patient_sha256=whose, n_erased=n)
        return removed

    steps = [database.erase(erase_some)]
    while steps[-1].n_entries == AT_A_TIME:
        steps.append(database.erase(erase_some))
    database.forget_erased()
    return Erasure(
        n_erased=sum(each.n_entries for each in steps),
        deleted_datasets=[dataset_id for each in steps for dataset_id in each.dataset_ids],
    )
