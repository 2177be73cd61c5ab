"""A health record's keys and tokens."""

import secrets
import time

import jwt
from cryptography.hazmat.primitives.asymmetric import ec

from tests.harness import expect
from tests.service.records.charts import HealthRecord

ISSUER, PUBLIC_URL = "https://ehr.example.org", "https://cds.example.org/elearn"
EC_KEY, STRANGERS_KEY = (ec.generate_private_key(ec.SECP384R1()) for _ in range(2))
# A server with these settings, and an issuers file, takes `token()`.
SETTINGS = {"public_url": PUBLIC_URL, "training_processes": 0, "admin_key": "the operator's own"}


def jwk(key, kid="ec"):
    algorithm = jwt.get_algorithm_by_name("ES384" if hasattr(key, "curve") else "RS384")
    return algorithm.to_jwk(key, as_dict=True) | {"kid": kid}


def token(path="/cds-services", key=EC_KEY, alg="ES384", header=(), life=300, **changes):
    now = int(time.time())
    claims = {"iss": ISSUER, "aud": PUBLIC_URL + path, "exp": now + life, "iat": now - 10}
    claims |= {"jti": secrets.token_hex(8), **changes}
    given = {name: value for name, value in claims.items() if value is not None}
    return jwt.encode(given, key, alg, {"kid": "ec", **dict(header)})


def call(server, bearer, path="/cds-services", body=None):
    headers = {"Authorization": f"Bearer {bearer}"}
    return server.api.request("POST" if body else "GET", path, json=body, headers=headers)


def copy_demo(source, target):
    """Gives a health record that calls the copy with the operator's key."""
    document = source.api.get("/v1/models/demo/export").content
    model = expect(target.api.post("/v1/models/import", content=document), 201)
    binding = expect(source.api.get("/v1/cds-services/demo")) | {"model": model["id"]}
    expect(target.api.put("/v1/cds-services/demo", json=binding))
    return HealthRecord(target.api)
