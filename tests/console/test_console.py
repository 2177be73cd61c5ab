import json
import subprocess

import polars as pl
from playwright.sync_api import expect

from elearn.simulation import cancer_trial, diabetes_study
from tests.console.steps import (
    PHONE,
    choose,
    enter,
    error_beside,
    is_plain_and_fits,
    press,
    tick,
    unfold,
    upload,
)
from tests.harness import demo_csv, demo_job

COLUMN = "<img src=x onerror=\"alert(1)\"> & 'bmi'"
ARM = "<b>GLP-1</b> \"agonist\" $(id) 'x'"
LEVEL = "</option><script>alert(1)</script>"


def test_from_a_file_with_markup_in_it_to_a_recommendation(page, server):
    study = diabetes_study(1000).with_columns(
        pl.col("therapy").replace("GLP-1 agonist", ARM), pl.col("sex").replace("female", LEVEL)
    )
    upload(page, server, study.rename({"bmi": COLUMN}).write_csv().encode(), "<b>study.csv")
    choose(page, Treatment="therapy", Outcome="hba1c_change", Direction="minimize")
    for name in (COLUMN, "sex", "hba1c"):
        page.get_by_label(f"{name} is a covariate", exact=True).check()
    page.get_by_label("Name of the model").fill("<b>mine</b>")
    assert is_plain_and_fits(page)
    press(page, "Train")

    page.get_by_label(COLUMN, exact=True).fill("45")
    choose(page, sex=LEVEL)
    press(page, "Recommend")

    expect(page.locator(".split .answer")).to_have_text(f"Recommended: {ARM}")
    expect(page.get_by_role("heading", level=1)).to_have_text("<b>mine</b>")
    expect(page.get_by_role("rowheader", name=f"{COLUMN} = 45")).to_be_visible()
    assert is_plain_and_fits(page)
    unfold(page, "The same request")
    pasted = subprocess.run(page.locator("pre").inner_text(), shell=True, capture_output=True)
    assert json.loads(pasted.stdout)["recommended"] == ARM

    with page.expect_popup() as opened:
        press(page, "Open the report")
    report = opened.value
    expect(report.locator("#importance")).to_contain_text(COLUMN)
    expect(report.locator("#shares")).to_contain_text(ARM)
    expect(report.locator("#data")).to_contain_text(LEVEL)
    assert is_plain_and_fits(report)

    page.get_by_label("Alias").fill("from-console")
    press(page, "Promote")
    expect(page.locator(".badge")).to_have_text("from-console")
    page.get_by_role("link", name="Models").click()
    page.get_by_label("Compare <b>mine</b>").check()
    page.get_by_role("checkbox").nth(1).check()
    press(page, "Compare")
    expect(page.get_by_role("row", name="Share recommended")).to_contain_text(ARM)
    assert is_plain_and_fits(page)


def test_a_survival_study_with_every_new_field(page, server):
    trial = cancer_trial(500).with_columns(
        pl.col("therapy").replace("immunotherapy", ARM),
        pl.col("status").replace("death", LEVEL),
        w=1 + pl.int_range(500) % 2,
    )
    page.set_viewport_size(PHONE)
    upload(page, server, trial.write_csv().encode())
    choose(page, Treatment="therapy", Outcome="months", **{"Kind of outcome": "survival"})
    choose(page, Direction="maximize", Status="status", Measure="survival_probability")
    tick(page, "pd_l1 is a covariate", "mutation is a covariate", "mutation makes subgroups")
    enter(page, Horizon="1,200")
    press(page, "Train")
    expect(error_beside(page, "Horizon")).to_contain_text("above zero")
    expect(error_beside(page, "relapse")).to_contain_text("which values mean an event")

    enter(page, Horizon=24)
    for title in ("Rows, weights", "Reference and costs", "Method and shape"):
        unfold(page, title)
    choose(page, **{"Keep only rows where": "stage", "Sampling weight": "w", "Reference": ARM})
    choose(page, **{"Missing outcomes": "adjust", "Shape of the effects": "linear"})
    tick(page, "relapse", LEVEL, "III")
    enter(page, **{f"Costs: {ARM}": 0.02})
    assert is_plain_and_fits(page)
    press(page, "Train")

    expect(page.get_by_role("img", name="Kaplan-Meier curves")).to_be_visible()
    expect(page.locator("#subgroups")).to_contain_text("interaction p")
    assert is_plain_and_fits(page)
    model = server.api.get(f"/v1/models/{page.url.rpartition('/')[2]}").json()
    events = {"status": "status", "event": [LEVEL, "relapse"], "horizon": 24}
    asked = {
        "survival": events | {"measure": "survival_probability"},
        "where": {"stage": ["III"]},
        "weight": "w",
        "missing_outcomes": "adjust",
        "reference": ARM,
        "subgroups": ["mutation"],
        "costs": {ARM: 0.02},
        "basis": "linear",
    }
    request = model["provenance"]["request"]
    assert {key: request[key] for key in asked} == asked
    assert request["propensity"]["kind"] == "auto"


def test_upload_options_and_a_comparison_of_methods_with_their_warnings(page, server):
    study = diabetes_study(300).with_columns(
        pl.col("egfr").cast(str),
        later=pl.col("hba1c_change") + 1,
    )
    page.goto(server.url)
    unfold(page, "Say how to read")
    choose(page, **{"Limits such as <5": "true"})
    enter(page, **{"Missing in one column": "age=-1"})
    study[0, "egfr"], study[0, "age"] = "<15", -1
    file = {"name": "a.csv", "mimeType": "text/csv", "buffer": study.write_csv().encode()}
    page.get_by_label("Drop a file here").set_input_files(file)
    expect(page.get_by_role("row", name="egfr is a covariate")).to_contain_text("numeric15 to")
    expect(page.get_by_role("row", name="age is a covariate")).not_to_contain_text(
        "\N{MINUS SIGN}1"
    )

    choose(page, Treatment="therapy", Outcome="hba1c_change", Direction="minimize")
    unfold(page, "Or compare methods")
    tick(page, "age is a covariate", "later is a covariate", "Q-Learning", "D-Learning")
    press(page, "Compare methods")

    expect(page.get_by_role("rowheader", name="Q-Learning over D-Learning")).to_be_visible()
    result = server.api.get(f"/v1/comparison-jobs/{page.url.rpartition('/')[2]}").json()["result"]
    messages = {each["message"] for method in result["methods"] for each in method["warnings"]}
    assert messages
    for message in messages:
        expect(page.get_by_role("listitem").filter(has_text=message)).to_have_count(1)
    expect(page.get_by_role("listitem").filter(has_text="'later'").first).to_contain_text("Serious")
    expect(page.get_by_text("Do not rely on it")).to_have_count(2)


def test_errors_appear_beside_their_fields(page, server, refusals):
    refusals += [415, 422]

    upload(page, server, b"%PDF-1.7\n")
    expect(error_beside(page, "Drop a file here, or choose one")).to_contain_text("PDF")
    upload(page, server, demo_csv())
    choose(page, Treatment="bmi", Outcome="hba1c_change")
    page.get_by_label("age is a covariate").check()
    press(page, "Train")
    expect(error_beside(page, "Direction")).to_contain_text("which way")
    choose(page, Direction="minimize")
    press(page, "Train")
    expect(error_beside(page, "Treatment")).to_contain_text("continuous")
    expect(page.get_by_label("Treatment", exact=True)).to_be_focused()
    page.goto(f"{server.url}/#/models/demo")
    page.get_by_label("egfr", exact=True).fill("<5")
    press(page, "Recommend")
    expect(error_beside(page, "egfr")).to_contain_text("finite number")


def test_with_a_key_a_file_is_dropped_and_a_job_is_cancelled(page, start_server, refusals):
    refusals.append(401)
    server = start_server(admin_key="an admin key for the tests", training_processes=0)
    page.goto(server.url)
    page.get_by_label("Key", exact=True).fill("an admin key for the tests")
    page.keyboard.press("Enter")

    script = (
        "text => { const t = new DataTransfer(); t.items.add(new File([text], 'a.csv')); return t }"
    )
    dragged = page.evaluate_handle(script, demo_csv().decode())
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": dragged})
    expect(page.get_by_role("heading", level=1)).to_have_text("a.csv")
    job = server.api.submit(demo_job(page.url.rpartition("/")[2]))
    page.get_by_role("link", name="Jobs").click()
    page.get_by_role("link", name="Rule for hba1c_change").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    press(page, "Cancel")

    expect(page.get_by_role("status")).to_have_text("cancelled")
    assert server.api.wait(job)["status"] == "cancelled"


def test_the_api_reference_needs_no_outside_request(page, server):
    page.goto(f"{server.url}/docs")

    expect(page.get_by_text("Get Recommendation", exact=True)).to_be_visible()
