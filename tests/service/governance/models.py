"""Variants of the demo's model, made by editing its document, which is quicker than training."""

import json
import secrets

from tests.harness import expect
from tests.service.records.charts import RXNORM

TIRZEPATIDE = "2601723"


def unique(prefix):
    return f"{prefix}-{secrets.token_hex(4)}"


def renamed(content, old, new):
    return json.loads(json.dumps(content).replace(json.dumps(old), json.dumps(new)))


def trained_with(document, **changes):
    """As if the training request had differed."""
    edited = json.loads(json.dumps(document))
    edited["provenance"]["service"]["request"] |= changes
    return edited


def with_tirzepatide(document):
    return renamed(document, "GLP-1 agonist", "tirzepatide")


def bound_to_tirzepatide(binding):
    code = f"{RXNORM}|{TIRZEPATIDE}"
    arm = {"order": {"code": code, "display": "tirzepatide"}, "ruled_out_by": {"allergies": [code]}}
    arms = {name: each for name, each in binding["treatments"].items() if name != "GLP-1 agonist"}
    return binding | {"treatments": arms | {"tirzepatide": arm}}


def add(api, document):
    return expect(api.post("/v1/models/import", json=document), 201)["id"]


def definition(binding):
    return {k: v for k, v in binding.items() if k not in ("id", "updated_at", "version")}


class Ward:
    """An alias and a binding of one new name."""

    def __init__(self, api, model_id, binding):
        self.api, self.name, self.first = api, unique("ward"), model_id
        self.alias, self.route = f"/v1/aliases/{self.name}", f"/v1/cds-services/{self.name}"
        expect(self.move(model_id))
        self.binding = definition(expect(api.put(self.route, json=binding | {"model": self.name})))

    def move(self, model_id, binding=None, headers=None, **more):
        bindings = {"bindings": {self.name: binding}} if binding else {}
        request = {"model_id": model_id, **bindings, **more}
        return self.api.put(self.alias, json=request, headers=headers)

    def state(self):
        return expect(self.api.get(self.alias)), expect(self.api.get(self.route))
