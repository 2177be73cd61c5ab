from contextlib import closing

from alembic import command

from elearn_service.store.callers import LOCAL
from elearn_service.store.database import Database
from elearn_service.store.migrations import alembic_config, migrate
from elearn_service.store.rows import JobRow
from elearn_service.work.queue.jobs import find_repeat
from elearn_service.work.training.schemas import TrainingJobCreate
from tests.harness import demo_job


def test_an_earlier_job_keeps_its_propensity_model_and_its_idempotency_key(database_url):
    specs = {"default": demo_job("d"), "forest": demo_job("d", propensity={"kind": "forest"})}
    fields = {"kind": "training", "dataset_id": "d", "caller_id": LOCAL.id, "caller_name": ""}
    with closing(Database(database_url)) as database:
        with database.write() as session:
            config = alembic_config()
            config.attributes["connection"] = session.connection()
            command.upgrade(config, "0001")
            for key, spec in specs.items():
                session.add(JobRow(id=key, idempotency_key=key, spec=spec, **fields))

        migrate(database)

        with database.read() as session:
            kinds = [
                find_repeat(session, LOCAL, TrainingJobCreate(**spec), key).spec["propensity"]
                for key, spec in specs.items()
            ]
    assert kinds == [{"kind": "logistic"}, {"kind": "forest"}]
