from functools import cache
from io import BytesIO
from pathlib import Path

import httpx

from tests.harness.waiting import PATIENCE_SECONDS, wait_until


def expect(response, status=200):
    """The body of a response that must have this status."""
    assert response.status_code == status, f"{response.status_code}: {response.text[:2000]}"
    return response.json() if response.content else None


def problem(response, status, code=None):
    """The body of a refusal, which must be an RFC 9457 problem."""
    body = expect(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert body["status"] == status
    assert code in (None, body["code"]), body
    return body


@cache
def demo_csv(n_rows=400, seed=0):
    from elearn.simulation import diabetes_study

    return diabetes_study(n_rows, seed).write_csv().encode()


def demo_job(dataset_id, **changes):
    """A training request for a dataset made from `demo_csv`."""
    return {
        "dataset_id": dataset_id,
        "treatment": "therapy",
        "outcome": "hba1c_change",
        "direction": "minimize",
        "covariates": ["age", "sex", "bmi", "hba1c", "egfr", "diabetes_years", "smoking", "hdl"],
        **changes,
    }


class Api(httpx.Client):
    """An HTTP client that also knows the steps from a file to a model."""

    def __init__(self, url, key=None):
        super().__init__(
            base_url=url,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=PATIENCE_SECONDS,
            limits=httpx.Limits(keepalive_expiry=1),  # well before the server hangs up
            trust_env=False,
            verify=False,  # plain HTTP, so loading certificates would only cost time
        )

    def upload(self, file, **form):
        """The dataset made from a path or from bytes."""
        name, content = (
            (file.name, file.read_bytes()) if isinstance(file, Path) else ("study.csv", file)
        )
        # As a stream: httpx sends one large piece in quadratic time.
        files = {"file": (name, BytesIO(content))}
        return expect(self.post("/v1/datasets", files=files, data=form), 201)

    def submit(self, request, route="training-jobs"):
        return expect(self.post(f"/v1/{route}", json=request), 202)

    def wait(self, job, until=("succeeded", "failed", "cancelled"), route="training-jobs"):
        """The job, once it has one of these statuses."""

        def arrived():
            current = expect(self.get(f"/v1/{route}/{job['id']}"))
            return current["status"] in until and current

        return wait_until(arrived, f"{job['id']} to be {until}")

    def train(self, request):
        """The model that a training request gives."""
        job = self.wait(self.submit(request))
        assert job["status"] == "succeeded", job["error"]
        return expect(self.get(f"/v1/models/{job['model_id']}"))

    def adopt(self, document, alias):
        """Serve an exported model under an alias, which is quicker than training one."""
        model = expect(self.post("/v1/models/import", content=document), 201)
        expect(self.put(f"/v1/aliases/{alias}", json={"model_id": model["id"]}))

    def recommend(self, model, patient):
        return expect(self.get(f"/v1/models/{model}/recommendation", params=patient))

    def create_key(self, scope):
        return expect(self.post("/v1/keys", json={"name": f"{scope} key", "scope": scope}), 201)
