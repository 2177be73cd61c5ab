"""Two API processes on PostgreSQL give cards while the model and its binding are swapped."""

import json
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import cycle, islice

import pytest

from tests.deployment.proxy import Proxy
from tests.harness import Server, expect, wait_until
from tests.service.governance.models import (
    TIRZEPATIDE,
    Ward,
    add,
    bound_to_tirzepatide,
    with_tirzepatide,
)
from tests.service.records.charts import HealthRecord, allergy, chart

ALLERGIC = chart(allergy(TIRZEPATIDE))


@pytest.fixture(scope="module")
def replica(hospital, tmp_path_factory):
    """Its way to the database can be cut."""
    with Proxy(hospital.settings["database_url"]) as proxy:
        settings = hospital.settings | {"database_url": proxy.url, "training_processes": 0}
        with Server(folder=tmp_path_factory.mktemp("replica"), **settings) as server:
            server.proxy = proxy
            yield server


@pytest.fixture
def ward(admin, model_id, binding, document):
    ward = Ward(admin, model_id, binding | {"title": "old"})
    new = bound_to_tirzepatide(ward.binding) | {"title": "new"}
    ward.pairs = [(add(admin, with_tirzepatide(document)), new), (model_id, ward.binding)]
    return ward


def pair_behind(card):
    """The title is the binding's, and the arms are the model's."""
    text, offers = json.dumps(card), json.dumps(card.get("suggestions"))
    arms = {"old": "GLP-1 agonist" in text, "new": "tirzepatide" in text}
    title = card["source"]["label"]
    is_whole = arms == {name: name == title for name in arms} and "tirzepatide" not in offers
    return title if is_whole else "mixed"


@contextmanager
def traffic(servers, ward):
    """Two callers for each process. Gives (process, pair) for every card so far."""
    seen, done = [], threading.Event()
    message = HealthRecord(ward.api, ward.name).message(ALLERGIC)

    def call(place):
        with servers[place].client(servers[place].settings["admin_key"]) as api:
            while not done.wait(0.02):
                [card] = expect(api.post(f"/cds-services/{ward.name}", json=message))["cards"]
                seen.append((place, pair_behind(card)))

    with ThreadPoolExecutor() as threads:
        callers = [threads.submit(call, place) for place in (0, 0, 1, 1)]
        try:
            yield seen
        finally:
            done.set()
            for caller in callers:
                caller.result()


@pytest.mark.long
def test_no_card_mixes_two_pairs_across_200_swaps(hospital, replica, ward):
    servers = (hospital, replica)

    with traffic(servers, ward) as seen:
        for turn, (model_id, binding) in enumerate(islice(cycle(ward.pairs), 200)):
            ward.api = servers[turn // 3 % 2].api  # each makes both moves
            expect(ward.move(model_id, binding))

    counts = Counter(seen)
    print(f"{len(seen)} cards: {dict(counts)}")
    assert set(counts) == {(place, pair) for place in (0, 1) for pair in ("old", "new")}
    assert len(seen) > 200


def test_no_card_mixes_them_when_they_are_moved_in_three_steps(hospital, replica, ward):
    with traffic((hospital, replica), ward) as seen:
        for model_id, binding in islice(cycle(ward.pairs), 10):
            expect(ward.api.put(ward.route, json=binding | {"model": model_id}))
            expect(ward.move(model_id))
            expect(ward.api.put(ward.route, json=binding))

    assert {pair for _, pair in seen} == {"old", "new"}


def test_a_process_that_loses_the_database_keeps_a_whole_pair(replica, ward):
    record = HealthRecord(replica.api, ward.name)
    assert pair_behind(record.card(ALLERGIC)) == "old"
    new_id, new_binding = ward.pairs[0]
    expect(ward.move(new_id, new_binding))
    # It learns where the alias points now, and hears no more.
    wait_until(
        lambda: expect(replica.api.get(f"/v1/models/{ward.name}"))["id"] == new_id, "the new model"
    )

    replica.proxy.cut()
    during = record.card(ALLERGIC)
    replica.proxy.mend()

    assert pair_behind(during) == "old"
    wait_until(lambda: pair_behind(record.card(ALLERGIC)) == "new", "the new pair")
