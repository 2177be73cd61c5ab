"""Builders of FHIR resources, and a health record that answers prefetch queries from them."""

from urllib.parse import parse_qs

from tests.harness import expect

LOINC = "http://loinc.org"
SNOMED = "http://snomed.info/sct"
RXNORM = "http://www.nlm.nih.gov/research/umls/rxnorm"
UCUM = "http://unitsofmeasure.org"
HBA1C, BMI, EGFR, HDL, SMOKING = "4548-4", "39156-5", "33914-3", "2085-9", "72166-2"
DIABETES, PANCREATITIS, KIDNEY_FAILURE = "44054006", "75694006", "46177005"
SEMAGLUTIDE, EMPAGLIFLOZIN, METFORMIN = "1991302", "1545653", "860975"

TODAY = "2024-06-15"
SUBJECT = {"reference": "Patient/p1"}
MODIFIER = [{"url": "http://example.org/negated", "valueBoolean": True}]
FAILURE = {"resourceType": "OperationOutcome", "issue": [{"severity": "error", "code": "timeout"}]}
NEXT_PAGE = [{"relation": "next", "url": "http://example.org/page2"}]

# What the demo's binding must read from `chart()`. The simulation gives her the GLP-1 agonist.
VALUES = {
    "age": 58,
    "sex": "female",
    "bmi": 38,
    "hba1c": 8.4,
    "egfr": 75,
    "diabetes_years": 8,
    "smoking": "never",
    "hdl": 1.2,
}


def concept(system, code, **more):
    return {"coding": [{"system": system, "code": code}], **more}


def resource(kind, defaults, changes):
    """A change to None removes the field."""
    fields = {"resourceType": kind, **defaults, **changes}
    return {name: value for name, value in fields.items() if value is not None}


def patient(**changes):
    return resource("Patient", {"id": "p1", "gender": "female", "birthDate": "1966-03-02"}, changes)


def quantity(value, unit, **more):
    return {"value": value, "system": UCUM, "code": unit, **more}


def observation(loinc, value=None, unit=None, when="2024-05-01T09:00:00Z", **changes):
    defaults = {
        "status": "final",
        "code": concept(LOINC, loinc),
        "subject": SUBJECT,
        "effectiveDateTime": when,
        "valueQuantity": None if value is None else quantity(value, unit),
    }
    return resource("Observation", defaults, changes)


def statuses(clinical, verification):
    return {
        "clinicalStatus": clinical and {"coding": [{"code": clinical}]},
        "verificationStatus": verification and {"coding": [{"code": verification}]},
    }


def condition(snomed, clinical="active", verification="confirmed", **changes):
    defaults = {"code": concept(SNOMED, snomed), "subject": SUBJECT}
    return resource("Condition", defaults | statuses(clinical, verification), changes)


def allergy(rxnorm, clinical="active", verification="confirmed", **changes):
    defaults = {"code": concept(RXNORM, rxnorm), "patient": SUBJECT}
    return resource("AllergyIntolerance", defaults | statuses(clinical, verification), changes)


def order(rxnorm, **changes):
    defaults = {
        "id": f"order-{rxnorm}",
        "status": "active",
        "intent": "order",
        "subject": SUBJECT,
        "medicationCodeableConcept": rxnorm and concept(RXNORM, rxnorm),
    }
    return resource("MedicationRequest", defaults, changes)


def chart(*more, **replaced):
    """A whole record. `hba1c=[...]` replaces those resources."""
    parts = {
        "patient": [patient()],
        "bmi": [observation(BMI, 38, "kg/m2")],
        "hba1c": [observation(HBA1C, 8.4, "%")],
        "egfr": [observation(EGFR, 75, "mL/min/{1.73_m2}")],
        "diabetes": [condition(DIABETES, onsetDateTime="2016-06-15")],
        "smoking": [observation(SMOKING, valueCodeableConcept=concept(SNOMED, "266919005"))],
        "hdl": [observation(HDL, 1.2, "mmol/L")],
    }
    return [*(each for part in (parts | replaced).values() for each in part), *more]


def bundle(resources, **more):
    entries = [each if "resource" in each else {"resource": each} for each in resources]
    return {"resourceType": "Bundle", "type": "searchset", "entry": entries, **more}


def selecting(*selected, others=()):
    drafts = [each | {"status": "draft"} for each in (*selected, *others)]
    selections = [f"MedicationRequest/{each['id']}" for each in selected]
    return {"selections": selections, "draftOrders": bundle(drafts)}


def signing(*orders):
    return {"draftOrders": selecting(*orders)["draftOrders"]}


def actions(card):
    return [
        [(each["type"], each.get("resourceId")) for each in suggestion["actions"]]
        for suggestion in card.get("suggestions", ())
    ]


def fetch(query, resources):
    """What a FHIR server would answer, in the order given."""
    path, _, parameters = query.partition("?")
    found = [each for each in resources if each["resourceType"] == path.partition("/")[0]]
    if not parameters:
        return found[0] if found else None
    if codes := parse_qs(parameters).get("code"):
        wanted = {each.partition("|")[2] for each in codes[0].split(",")}
        found = [each for each in found if wanted & {one["code"] for one in each["code"]["coding"]}]
    return bundle(found)


class HealthRecord:
    """A CDS Hooks client, which knows a service from discovery alone."""

    def __init__(self, api, service="demo"):
        self.api, self.service = api, service
        services = expect(api.get("/cds-services"))["services"]
        self.queries = next(each["prefetch"] for each in services if each["id"] == service)

    def message(self, resources, today=TODAY, prefetch=(), **context):
        fetched = {key: fetch(query, resources) for key, query in self.queries.items()}
        hook = "order-select" if "selections" in context else "order-sign"
        return {
            "hook": hook if "draftOrders" in context else "patient-view",
            "hookInstance": "5c1d3b0e-8f0a-4a53-9d53-0d6f1f6f7a11",
            "context": {"userId": "Practitioner/7", "patientId": "p1", **context},
            "prefetch": fetched | dict(prefetch),
            "extension": {"elearn-as-of": today},
        }

    def send(self, message):
        return self.api.post(f"/cds-services/{self.service}", json=message)

    def cards(self, resources, **options):
        return checked(expect(self.send(self.message(resources, **options))))

    def card(self, resources, **options):
        (card,) = self.cards(resources, **options)
        return card

    def explain(self, resources, **options):
        route = f"/cds-services/{self.service}/explanation"
        return expect(self.api.post(route, json=self.message(resources, **options)))

    def post(self, resources, today=TODAY, **query):
        """To the bundle route."""
        body = resources if isinstance(resources, dict) else bundle(resources)
        route = f"/v1/cds-services/{self.service}/recommendation"
        return self.api.post(route, json=body, params={"_as_of": today, **query})

    def values(self, resources, **options):
        answer = expect(self.post(resources, **options))
        return {each["covariate"]: each["value"] for each in answer["drivers"]}

    def refusal(self, resources):
        """The one reason, which the card must give as well."""
        (error,) = expect(self.post(resources), 422)["errors"]
        card = self.card(resources)
        assert card["summary"].startswith("No treatment advice")
        assert "suggestions" not in card
        assert error["message"] in card["detail"].replace("\\", "")
        return error


def checked(reply):
    """The cards of a reply that follows the field rules of CDS Hooks 2.0."""
    assert set(reply) == {"cards"}  # no systemActions, which act without the clinician
    for card in reply["cards"]:
        assert_nothing_is_empty(card)
        optional = {"uuid", "detail", "suggestions", "selectionBehavior", "overrideReasons"}
        assert set(card) - optional - {"extension"} == {"summary", "indicator", "source"}
        assert len(card["summary"]) < 140
        assert card["indicator"] in ("info", "warning", "critical")
        assert card["source"]["label"]
        assert ("suggestions" in card) == (card.get("selectionBehavior") in ("at-most-one", "any"))
        assert all(each["display"] for each in card.get("overrideReasons", ()))
        for suggestion in card.get("suggestions", ()):
            assert set(suggestion) - {"uuid", "isRecommended", "actions"} == {"label"}
            for action in suggestion.get("actions", ()):
                payload = {"create": "resource", "delete": "resourceId"}[action["type"]]
                assert set(action) == {"type", "description", payload}
    return reply["cards"]


def assert_nothing_is_empty(value):
    assert value not in (None, "", [], {})
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            assert_nothing_is_empty(each)
