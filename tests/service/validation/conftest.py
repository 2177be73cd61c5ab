from types import SimpleNamespace

import pytest

from tests.harness import demo_job
from tests.service.validation.wards import STUDY, where


@pytest.fixture(scope="session")
def east(server):
    """A model of one hospital's patients, in a file that also holds another's."""
    dataset = server.api.upload(STUDY.write_csv().encode())["id"]
    request = demo_job(dataset, name="East", basis="linear", **where("east"))
    model = server.api.train(request)
    return SimpleNamespace(
        dataset=dataset, request=request, model=model, route=f"/v1/models/{model['id']}"
    )
