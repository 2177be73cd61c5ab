import json
import re
import subprocess
from collections import Counter

import polars as pl
import pytest
from playwright.sync_api import expect

from elearn.simulation import cancer_trial, diabetes_study
from elearn_service.demo import PATIENT
from tests.console.steps import (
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
PHONE = {"width": 375, "height": 700}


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


def test_a_patient_by_keyboard_alone(page, server):
    page.goto(f"{server.url}/#/models/demo")
    expect(page.get_by_role("heading", level=1)).to_be_focused()

    for _ in range(3):
        page.keyboard.press("Tab")
    for value in PATIENT.values():
        page.keyboard.press("Tab")
        page.keyboard.type(str(value))
    for key in ("Tab", "Tab", "Space", "Tab", "Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)

    answer = server.api.recommend("demo", PATIENT | {"_exclude": "GLP-1 agonist"})
    expect(page.locator(".split .answer")).to_contain_text(answer["recommended"])
    expect(page.get_by_role("rowheader", name="GLP-1 agonist (excluded)")).to_be_visible()
    expect(page.locator(".split .plot").first.locator(".mark line")).to_have_count(4)
    page.get_by_label("age", exact=True).fill("80")
    expect(page.locator(".split .answer")).to_have_count(0)  # it was for another patient


def test_confidence_comes_first_and_an_unsupported_answer_names_no_treatment(page, server):
    page.goto(f"{server.url}/#/models/demo")
    shown = page.locator(".split [aria-live]")
    seen = []

    for changes in ({"bmi": 42}, {"bmi": 30, "hba1c": 8.9}, {"age": 120}):
        patient = PATIENT | changes
        enter(
            page, **{name: value for name, value in patient.items() if not isinstance(value, str)}
        )
        choose(page, sex=patient["sex"], **{"Compare with": "basal insulin"})
        press(page, "Recommend")

        answer = server.api.recommend("demo", patient | {"_reference": "basal insulin"})
        expect(shown.locator(".confidence")).to_be_visible()
        text = shown.inner_text()
        seen.append(answer["confidence"])
        assert text.lower().startswith(answer["confidence"])
        assert all(each["message"] in text for each in answer["warnings"])
        assert ("Recommended" in text) == (answer["confidence"] == "clear")
        assert (answer["recommended"] in text) == (answer["confidence"] != "unsupported")
        row = shown.locator("tr", has_text="DPP-4 inhibitor").first.locator(".number")
        contrast = answer["treatments"][0]["contrast"]["estimate"]
        assert float(row.text_content().split()[0].replace("\N{MINUS SIGN}", "-")) == pytest.approx(
            contrast, abs=0.0051
        )
    assert seen == ["clear", "uncertain", "unsupported"]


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
    events = {"status": "status", "event": ["relapse", LEVEL], "horizon": 24}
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


def test_a_models_use_and_an_allocation(page, server, demo_document, refusals):
    refusals.append(422)
    api = server.api
    model = api.post("/v1/models/import", content=demo_document).json()["id"]
    older = diabetes_study(400, 1).select(list(PATIENT)).with_columns(pl.col("age") + 8)
    batch = {"patients": [{"covariates": each} for each in older.to_dicts()]}
    answers = api.post(f"/v1/models/{model}/recommendations", json=batch).json()["recommendations"]
    cohort = api.upload(demo_csv(120))["id"]

    page.goto(f"{server.url}/#/models/{model}")
    expect(page.locator(".notices")).to_contain_text(re.compile(r"age is about 0\.\d SD higher"))
    counts = Counter(each["confidence"] for each in answers)
    expect(page.get_by_role("row", name=re.compile("^All [0-9]")).locator("td")).to_have_text(
        [str(counts[each]) for each in ("clear", "uncertain", "unsupported")] + ["400"]
    )

    unfold(page, "Allocate a cohort")
    choose(page, Cohort=cohort)
    enter(page, Budget=1000)
    press(page, "Allocate")
    expect(page.get_by_role("group", name="Prices")).to_contain_text("needs prices")
    enter(page, **{"Prices: GLP-1 agonist": 100})
    press(page, "Allocate")

    expect(page.get_by_role("img", name="against Spend")).to_be_visible()
    row = page.locator("[aria-live] tr", has_text="GLP-1 agonist").first
    expect(row.locator("td").first).to_have_text("10")
    enter(page, Budget=2000)
    expect(page.get_by_role("img", name="against Spend")).to_have_count(0)  # it was for 1,000


def test_the_report_is_folded_on_a_screen_and_whole_on_paper(page, server):
    page.set_viewport_size(PHONE)
    page.goto(f"{server.url}/v1/models/demo/report")
    is_shown = "parts => parts.map(part => part.checkVisibility())"
    details = page.locator("details > :not(summary)")

    assert set(details.evaluate_all(is_shown)) == {False}
    page.emulate_media(media="print")
    assert set(details.evaluate_all(is_shown)) == {True}
    page.emulate_media(media="screen")
    page.locator("details").evaluate_all("folds => folds.forEach(fold => fold.open = true)")
    assert is_plain_and_fits(page)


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
