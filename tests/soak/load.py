"""Users who keep working through the faults, and note what they are told."""

import threading
from collections import Counter
from contextlib import suppress
from itertools import count

import httpx

from elearn_service.demo import PATIENT
from tests.harness import Api, demo_csv, demo_job
from tests.harness.waiting import PATIENCE_SECONDS

# Values that only patients have, to look for in the logs.
SECRETS = ("Zebedee", "31.41592")
_PATIENT = PATIENT | {"bmi": SECRETS[1], "name": SECRETS[0]}


class Load:
    def __init__(self, server):
        self._url = server.url
        header, *rows = demo_csv(300).splitlines()
        named = [row + b",%s" % SECRETS[0].encode() for row in rows]
        self._file = b"\n".join([header + b",name", *named])
        dataset = server.api.upload(self._file)
        self._job = demo_job(dataset["id"], covariates=["age", "bmi"], basis="linear")
        self._answer = server.api.recommend("demo", _PATIENT)
        self._answer.pop("decision_id", None)
        self._numbers = count()
        self.received = {}  # each answer's `decision_id`, by a patient who is asked about once
        self._is_over = threading.Event()
        self._submitted = threading.Event()
        self._unfinished = None
        self.jobs = {}  # by idempotency key
        self.statuses = Counter()
        self.failed_requests = []
        self.mistakes = []
        users = [(self._ask, 0.2)] * 4 + [(self._upload, 1), (self._score, 1.5), (self._train, 1.5)]
        self._threads = [threading.Thread(target=self._repeat, args=each) for each in users]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._is_over.set()
        for thread in self._threads:
            thread.join()

    def wait_for_a_new_job(self):
        self._submitted.clear()
        assert self._submitted.wait(PATIENCE_SECONDS), "jobs have stopped running"

    def _repeat(self, step, seconds):
        with Api(self._url) as api:
            api.event_hooks["response"].append(self._note)
            while not self._is_over.wait(seconds):
                try:
                    with suppress(httpx.TransportError, httpx.HTTPStatusError):
                        step(api)
                except Exception as error:
                    self.mistakes.append(f"{step.__name__}: {error!r}")

    def _note(self, response):
        response.read()
        self.statuses[response.status_code] += 1
        if response.status_code in (503, 507) or "reader_crashed" in response.text[:2000]:
            self.failed_requests.append(response.headers["x-request-id"])
        elif response.is_error:
            self.mistakes.append(f"{response.request.url.path}: {response.text[:300]}")
        response.raise_for_status()

    def _ask(self, api):
        name = self._new_patient()
        answer = api.get(
            "/v1/models/demo/recommendation", params=_PATIENT | {"_patient": name}
        ).json()
        self.received[name] = answer.pop("decision_id", None)
        assert answer == self._answer

    def _upload(self, api):
        dataset = api.post("/v1/datasets", files={"file": self._file}).json()
        assert dataset["n_rows"] == 300
        api.delete(f"/v1/datasets/{dataset['id']}")

    def _score(self, api):
        patients = [{"id": self._new_patient(), "covariates": _PATIENT} for _ in range(250)]
        response = api.post("/v1/models/demo/recommendations", json={"patients": patients})
        answers = response.json()["recommendations"]
        self.received.update({each["id"]: each.get("decision_id") for each in answers})
        assert [each["recommended"] for each in answers] == [self._answer["recommended"]] * 250

    def _new_patient(self):
        return f"{SECRETS[0]} {next(self._numbers)}"

    def _train(self, api):
        """One job after another. A submission that got no answer is repeated under its key."""
        if self._unfinished is not None:
            status = api.get(f"/v1/training-jobs/{self._unfinished}").json()["status"]
            if status in ("queued", "running"):
                return
        key = f"job {len(self.jobs)}"
        request = self._job | {"name": key}
        job = api.post("/v1/training-jobs", json=request, headers={"Idempotency-Key": key}).json()
        self._unfinished = self.jobs[key] = job["id"]
        self._submitted.set()
