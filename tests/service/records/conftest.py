import secrets

import pytest

pytest.register_assert_rewrite("tests.service.records.charts")

from tests.harness import expect  # noqa: E402
from tests.service.records.charts import HealthRecord  # noqa: E402


@pytest.fixture(scope="session")
def record(server):
    """A health record that calls the demo's binding."""
    return HealthRecord(server.api)


@pytest.fixture
def binding(api):
    """The demo's, to be changed."""
    return expect(api.get("/v1/cds-services/demo"))


@pytest.fixture
def bind(api, binding):
    """`bind(hdl={...})` gives a health record that calls the demo's binding with those sources."""
    name = f"test-{secrets.token_hex(4)}"

    def bind(**sources):
        binding["covariates"] |= sources
        expect(api.put(f"/v1/cds-services/{name}", json=binding))
        return HealthRecord(api, name)

    yield bind
    api.delete(f"/v1/cds-services/{name}")


@pytest.fixture(scope="session")
def demo_document(server):
    return expect(server.api.get("/v1/models/demo/export"))
