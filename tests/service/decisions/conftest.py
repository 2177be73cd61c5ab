import secrets

import pytest

pytest.register_assert_rewrite("tests.service.records.charts")

from tests.harness import Server, expect, fresh_database  # noqa: E402
from tests.service.decisions.logs import ADMIN_KEY  # noqa: E402
from tests.service.records.charts import HealthRecord  # noqa: E402


@pytest.fixture(scope="session")
def add_demo(server):
    """Gives another server the demo's model and binding, under a name."""
    document = server.api.get("/v1/models/demo/export").content
    binding = expect(server.api.get("/v1/cds-services/demo"))

    def add(api, name="demo"):
        api.adopt(document, name)
        expect(api.put(f"/v1/cds-services/{name}", json=binding | {"model": name}))
        return expect(api.get(f"/v1/models/{name}"))["id"]

    return add


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def logging_server(request, tmp_path_factory, add_demo):
    folder = tmp_path_factory.mktemp("decisions")
    settings = {"decision_log": True, "admin_key": ADMIN_KEY, "training_processes": 0}
    with (
        fresh_database(request.param, folder) as url,
        Server(folder=folder, database_url=url, **settings) as running,
    ):
        add_demo(running.api)
        yield running


@pytest.fixture
def api(logging_server):
    return logging_server.api


@pytest.fixture
def record(api):
    return HealthRecord(api)


@pytest.fixture
def model(api, add_demo):
    """The alias and binding of a model that has given no answer yet."""
    add_demo(api, name := f"fresh-{secrets.token_hex(4)}")
    return name


@pytest.fixture
def patient():
    return f"MRN-{secrets.token_hex(6)}"
