import pytest

pytest.register_assert_rewrite("tests.service.records.charts")

from tests.harness import Server, expect, fresh_database  # noqa: E402
from tests.service.governance.models import Ward, add, definition  # noqa: E402

ADMIN_KEY = "an admin key for the tests"


@pytest.fixture(scope="session")
def hospital(tmp_path_factory):
    """PostgreSQL, keys, and the demo."""
    folder = tmp_path_factory.mktemp("hospital")
    with (
        fresh_database("postgresql", folder) as url,
        Server(
            "--demo", folder=folder, database_url=url, admin_key=ADMIN_KEY, cache_seconds=0.05
        ) as server,
    ):
        yield server


@pytest.fixture(scope="session")
def admin(hospital):
    return hospital.api


@pytest.fixture(scope="session")
def document(admin):
    return expect(admin.get("/v1/models/demo/export"))


@pytest.fixture(scope="session")
def binding(admin):
    return definition(expect(admin.get("/v1/cds-services/demo")))


@pytest.fixture(scope="session")
def model_id(admin, document):
    return add(admin, document)


@pytest.fixture
def ward(admin, model_id, binding):
    return Ward(admin, model_id, binding)
