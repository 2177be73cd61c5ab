"""Records that are built to be costly. `benchmarks.cards` times them."""

import json

import pytest

from benchmarks.cards import SHAPES
from elearn_service.records.fhir.parsing import load_json
from tests.harness import expect, problem
from tests.service.records.charts import chart, patient

HEADERS = {"Content-Type": "application/json"}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_large_record_gets_the_card_of_a_small_one(record, shape):
    small, large = (expect(record.send(SHAPES[shape](n)))["cards"][0] for n in (1, 1000))

    assert large["summary"] == small["summary"]
    assert len(large["detail"]) < 4000


@pytest.mark.parametrize("depth", [300, 1010, 5000])
@pytest.mark.parametrize("nest", ["[%s]", '{"a":%s}'])
def test_deep_nesting_is_refused(record, api, depth, nest):
    opening, closing = nest.split("%s")
    deep = opening * depth + "1" + closing * depth
    message = record.message(chart(patient=[patient(extension="DEEP")]))
    twice = {"resourceType": "Bundle", "entry": [{"resource": message["prefetch"]["patient"]}] * 2}

    for route, body in [
        ("/cds-services/demo", message),
        ("/cds-services/demo/explanation", message),
        ("/v1/cds-services/demo/recommendation", twice),
    ]:
        content = json.dumps(body).replace('"DEEP"', deep)
        refusal = problem(api.post(route, content=content, headers=HEADERS), 422)
        assert refusal["errors"][0]["code"] == "json_invalid"


def test_nesting_that_a_real_record_could_have_is_read():
    assert load_json(b"[" * 100 + b"]" * 100)
