import pytest

from tests.core.questions.studies import draw


@pytest.fixture(scope="package")
def study():
    return draw()


@pytest.fixture(scope="package")
def rule(study):
    return study.fit(subgroups=["age", "site"])
