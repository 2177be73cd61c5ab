"""A simulated study and its model, for trying the service."""

import hashlib
import tempfile
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlencode

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from elearn.display import Display
from elearn_service.records.binding import Binding
from elearn_service.records.saving import Pairing
from elearn_service.store.aliases import point_alias
from elearn_service.store.audit import record
from elearn_service.store.bindings import ever_saved_by, is_a_users
from elearn_service.store.callers import COMMAND_LINE
from elearn_service.store.cards import write_card
from elearn_service.store.database import Database, take_turns
from elearn_service.store.history import Change
from elearn_service.store.models import add_model
from elearn_service.store.rows import AliasHistoryRow, AliasRow, BindingRow
from elearn_service.store.used_rows import add_used_rows
from elearn_service.tables import ReadOptions, StoredTable, TableLimits, read_upload
from elearn_service.work.datasets import DatasetSummary, add_dataset
from elearn_service.work.training.fitting import Training
from elearn_service.work.training.schemas import TrainingJobCreate

ALIAS = "demo"
PATIENT = {
    "age": 58,
    "sex": "female",
    "bmi": 36,
    "hba1c": 8.4,
    "egfr": 80,
    "diabetes_years": 7,
    "smoking": "never",
    "hdl": 1.2,
}
REQUEST_PATH = f"/v1/models/{ALIAS}/recommendation?{urlencode(PATIENT)}"
_CARD = {
    "intended_use": "Trying out this service.",
    "population": "Simulated adults with type 2 diabetes who need a second therapy.",
    "cautions": "Every patient and every effect is invented. Never use it for care.",
    "sensitive_covariates": {"age": "age", "sex": "sex"},
}
_DISPLAY = {
    "outcome": {"name": "HbA1c change", "unit": "points"},
    "covariates": {
        "age": {"name": "Age", "unit": "years"},
        "sex": {"name": "Sex"},
        "bmi": {"name": "BMI", "unit": "kg/m²"},
        "hba1c": {"name": "HbA1c", "unit": "%"},
        "egfr": {"name": "eGFR", "unit": "mL/min/1.73 m²"},
        "diabetes_years": {"name": "Time with diabetes", "unit": "years"},
        "smoking": {"name": "Smoking"},
        "hdl": {"name": "HDL cholesterol", "unit": "mmol/L"},
    },
}
_SETTING_UP = Change(COMMAND_LINE, "Started with the demo.")


def is_wanted(session: Session) -> bool:
    """A demo that was deleted stays deleted, and a user's own alias of that name is left alone."""
    return session.scalar(_added_model()) is None and session.get(AliasRow, ALIAS) is None


def is_served(session: Session) -> bool:
    """Whether the alias still points to the simulated study's model."""
    aliased = select(AliasRow).filter_by(name=ALIAS).where(AliasRow.model_id.in_(_added_model()))
    return session.scalar(aliased) is not None


def add_demo(database: Database) -> None:
    """In one transaction, so that an interrupted start leaves nothing behind."""
    table, sha256 = _simulate()
    with database.write() as session:
        take_turns(session, "demo")
        if not is_wanted(session):
            return
        name = "Simulated diabetes study"
        stored = add_dataset(session, COMMAND_LINE, table, name=name, sha256=sha256)
        dataset = DatasetSummary.model_validate(stored)
        request = TrainingJobCreate(
            name="Demo on simulated data, not for clinical use",
            dataset_id=dataset.id,
            treatment="therapy",
            outcome="hba1c_change",
            direction="minimize",
            covariates=list(PATIENT),
            display=Display.read(_DISPLAY),
        )
        trained = Training(request, dataset, table, TableLimits()).run()
        row = add_model(session, trained.document, trained.facts.model_dump())
        add_used_rows(session, row.id, dataset.id, trained.used_rows)
        write_card(session, COMMAND_LINE, row, _CARD, needs_approval=False)
        point_alias(session, _SETTING_UP, ALIAS, row)
        record(session, COMMAND_LINE, "demo.added", row.id, dataset_id=dataset.id)


def add_demo_binding(database: Database) -> None:
    """Once, and again if this version's differs from one that nobody has edited."""
    content = files(__package__).joinpath("demo_binding.json").read_bytes()
    binding = Binding.model_validate_json(content)
    with database.read() as session:
        if not _lacks(session, binding):
            return
    with database.write() as session:
        take_turns(session, "aliases")
        if _lacks(session, binding):
            Pairing(session, _SETTING_UP).save(ALIAS, binding)


def _added_model() -> Select[str | None]:
    """No other command sets an alias in the database itself."""
    return select(AliasHistoryRow.model_id).filter_by(name=ALIAS, caller_id=COMMAND_LINE.id)


def _lacks(session: Session, binding: Binding) -> bool:
    if not is_served(session):
        return False
    if (row := session.get(BindingRow, ALIAS)) is None:
        return not ever_saved_by(session, ALIAS)
    return not is_a_users(session, row) and row.definition != binding.model_dump(mode="json")


def _simulate() -> tuple[StoredTable, str]:
    import elearn
    from elearn.simulation import diabetes_study

    elearn.warm_up()  # compiles before the transaction, which would keep other writers waiting
    content = diabetes_study().write_csv().encode()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "demo.csv")
        path.write_bytes(content)
        return read_upload(path, ReadOptions(), TableLimits()), hashlib.sha256(content).hexdigest()
