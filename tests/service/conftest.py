import pytest

from tests.harness import demo_csv
from tests.service.analyst import TRIAL, train


@pytest.fixture(scope="session")
def dataset_id(each_server):
    """`demo_csv()`, on each shared server."""
    return each_server.api.upload(demo_csv())["id"]


@pytest.fixture(scope="session")
def clean(server):
    """The model of the trial in a file with nothing odd about it."""
    return train(server.api, TRIAL)
