import shutil
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.operations import operations_of
from tests.harness import demo_csv, demo_job
from tests.harness.waiting import PATIENCE_SECONDS
from tests.needs import require


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require(chromium, "Chromium is not on the PATH")
    expect.set_options(timeout=PATIENCE_SECONDS * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def refusals():
    """The statuses that the test provokes. Chromium logs each as an error."""
    return []


@pytest.fixture
def page(browser, refusals, request):
    """At tablet width. Any error in its console, and any request elsewhere, fails the test."""
    faults, reached = [], set()

    def note_message(message):
        is_expected = any(f"status of {status}" in message.text for status in refusals)
        if message.type == "error" and not is_expected:
            faults.append(message.text)

    def note_request(request):
        if not request.url.removeprefix("blob:").startswith(("http://127.0.0.1:", "data:")):
            faults.append(request.url)

    with browser.new_context(viewport={"width": 768, "height": 1024}) as context:
        context.set_default_timeout(PATIENCE_SECONDS * 1000)
        context.on("console", note_message)
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("request", note_request)
        context.on("response", lambda response: reached.update(operations_of(response)))
        yield context.new_page()
    assert faults == []
    assert getattr(request.function, "operations", set()) - reached == set()


@pytest.fixture(scope="session")
def small(server):
    """A quick model of two covariates, with its dataset."""
    dataset = server.api.upload(demo_csv(), name="small study.csv")["id"]
    job = demo_job(dataset, name="Two covariates", covariates=["age", "bmi"], basis="linear")
    model = server.api.train(job)["id"]
    document = server.api.get(f"/v1/models/{model}/export").content
    return SimpleNamespace(dataset=dataset, job=job, model=model, document=document)
