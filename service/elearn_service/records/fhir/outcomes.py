"""What an OperationOutcome among a search's results says about them."""

from enum import Enum, auto

from elearn_service.records.fhir.datatypes import Concept, Element, Many
from elearn_service.records.fhir.parsing import parse
from elearn_service.records.fhir.resources import Json

# Epic's codes, under a system that differs from site to site.
_NO_RESULTS, _ONLY_WHAT_THE_USER_MAY_SEE = "4101", "4119"
_WITHHELD = {"forbidden", "incomplete", "suppressed", "throttled", "timeout", "too-costly"}


class Caveat(Enum):
    FAILED = auto()
    RESTRICTED = auto()
    UNSORTED = auto()


class _Issue(Element):
    severity: str = ""
    code: str = ""
    details: Concept = Concept()


class _OperationOutcome(Element):
    issue: Many[_Issue] = ()


def caveats_of(outcome: Json) -> set[Caveat]:
    return set(filter(None, map(_caveat, parse(_OperationOutcome, outcome).issue)))


def _caveat(issue: _Issue) -> Caveat | None:
    """A warning that is not known may say that results were withheld."""
    if issue.severity not in ("information", "warning"):
        return Caveat.FAILED
    if _ONLY_WHAT_THE_USER_MAY_SEE in issue.details.bare_codes:
        return Caveat.RESTRICTED
    if issue.code in _WITHHELD:  # whatever its severity says
        return Caveat.FAILED
    if issue.code == "not-supported":  # a parameter that is ignored can only widen a search
        return Caveat.UNSORTED
    is_harmless = (
        issue.severity == "information"
        or issue.code in ("informational", "not-found")
        or _NO_RESULTS in issue.details.bare_codes
    )
    return None if is_harmless else Caveat.FAILED
