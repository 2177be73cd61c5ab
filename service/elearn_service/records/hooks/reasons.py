"""Why a call got the card that it got, or none."""

from enum import StrEnum, auto


class Reason(StrEnum):
    # No card
    MISSING_PREFETCH = auto()
    NOT_APPLICABLE = auto()
    NO_TREATMENT_ORDERED = auto()
    # About the clinician's order
    ORDER_RULED_OUT = auto()
    ORDER_UNCHECKED = auto()
    ORDER_NOT_COMPARED = auto()
    BETTER_TREATMENT = auto()
    # A clear answer
    PROPOSED = auto()
    ALREADY_DRAFTED = auto()
    ALREADY_PRESCRIBED = auto()
    # No proposal
    HELD_BACK = auto()
    UNCERTAIN = auto()
    UNSUPPORTED = auto()
    # No advice
    UNCHECKED_CONTRAINDICATION = auto()
    UNUSABLE_VALUE = auto()
    UNUSABLE_RECORD = auto()
