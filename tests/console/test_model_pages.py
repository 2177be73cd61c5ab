import re
from collections import Counter

import polars as pl
import pytest
from playwright.sync_api import expect

from elearn.simulation import diabetes_study
from elearn_service.demo import PATIENT
from tests.console.steps import (
    PHONE,
    choose,
    enter,
    is_plain_and_fits,
    press,
    unfold,
)
from tests.harness import demo_csv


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
        reasons = [each for each in answer["warnings"] if each["code"] != "uncertain_margin"]
        assert all(each["message"] in text for each in reasons)
        assert ("Recommended" in text) == (answer["confidence"] == "clear")
        assert (answer["recommended"] in text) == (answer["confidence"] != "unsupported")
        row = shown.locator("tr", has_text="DPP-4 inhibitor").first.locator(".number")
        contrast = answer["treatments"][0]["contrast"]["estimate"]
        assert float(row.text_content().split()[0].replace("\N{MINUS SIGN}", "-")) == pytest.approx(
            contrast, abs=0.0051
        )
    assert seen == ["clear", "uncertain", "unsupported"]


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
