"""Code systems, and the ways to write one code. It is written as in a search: `system|code`."""

import re

ATC = "http://www.whocc.no/atc"
ICD_9_CM = "http://hl7.org/fhir/sid/icd-9-cm"
ICD_10 = "http://hl7.org/fhir/sid/icd-10"
ICD_10_CM = "http://hl7.org/fhir/sid/icd-10-cm"
LOINC = "http://loinc.org"
NDC = "http://hl7.org/fhir/sid/ndc"
RXNORM = "http://www.nlm.nih.gov/research/umls/rxnorm"
SNOMED = "http://snomed.info/sct"
UCUM = "http://unitsofmeasure.org"
# In these, a code begins with the code of each class that it belongs to.
NESTED = (ATC, ICD_9_CM, ICD_10, ICD_10_CM)

OIDS = {
    "http://hl7.org/fhir/sid/cvx": "2.16.840.1.113883.12.292",
    ICD_9_CM: "2.16.840.1.113883.6.103",
    ICD_10: "2.16.840.1.113883.6.3",
    "http://fdasis.nlm.nih.gov": "2.16.840.1.113883.4.9",
    "http://www.ama-assn.org/go/cpt": "2.16.840.1.113883.6.12",
    ATC: "2.16.840.1.113883.6.73",
    ICD_10_CM: "2.16.840.1.113883.6.90",
    LOINC: "2.16.840.1.113883.6.1",
    NDC: "2.16.840.1.113883.6.69",
    RXNORM: "2.16.840.1.113883.6.88",
    SNOMED: "2.16.840.1.113883.6.96",
    UCUM: "2.16.840.1.113883.6.8",
}
_SYSTEMS = {
    alias: system
    for system, oid in OIDS.items()
    for alias in (system, system.replace("http:", "https:"), f"urn:oid:{oid}", oid)
}
_NDC = re.compile(r"([0-9]{4,5})-([0-9]{3,4})(?:-[0-9]{1,2})?")


def canonical_system(system: str) -> str:
    plain = system.strip().removesuffix("/")
    return _SYSTEMS.get(plain.lower(), plain)


def with_canonical_system(code: str) -> str:
    system, bar, rest = code.partition("|")
    return f"{canonical_system(system)}|{rest}" if bar else code


def system_of(code: str) -> str:
    return code.partition("|")[0]


def spellings(system: str, code: str) -> list[str]:
    """The code in the form in which it is compared. Only an ambiguous NDC has more than one."""
    if not (system and code):
        return []
    system, code = _SYSTEMS.get(system) or canonical_system(system), code.strip()
    if system == NDC:
        return [f"{NDC}|{each}" for each in _products(code)]
    if system in (ICD_10, ICD_10_CM):  # claims leave out the point
        code = code.replace(".", "").upper()
        code = f"{code[:3]}.{code[3:]}".removesuffix(".")
    return [f"{system}|{code}"]


def _products(ndc: str) -> list[str]:
    """The labeler and the product, as 5-4. The last part only tells the size of the package.

    A label has ten digits, as 4-4-2, 5-3-2 or 5-4-1. Billing pads them to 5-4-2.
    """
    if parts := _NDC.fullmatch(ndc):
        return [f"{parts[1]:0>5}-{parts[2]:0>4}"]
    if not ndc.isdecimal() or len(ndc) not in (9, 10, 11):
        return [ndc]
    padded = [f"{ndc[:place]}0{ndc[place:]}" for place in (0, 5, 9)] if len(ndc) == 10 else [ndc]
    return [f"{each[:5]}-{each[5:9]}" for each in padded]
