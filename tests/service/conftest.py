import pytest

from tests.service.analyst import TRIAL, train


@pytest.fixture(scope="session")
def clean(server):
    """The model of the trial in a file with nothing odd about it."""
    return train(server.api, TRIAL)
