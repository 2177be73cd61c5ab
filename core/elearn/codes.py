"""The code of every warning about a file, a study, a model or a patient's answer."""

from collections.abc import Iterable
from enum import StrEnum, auto

from elearn.results import Notice


class Code(StrEnum):
    """Each member's value is its name in lower case. Programs match on these: never rename one."""

    # A file, as the service read it
    BLANK_HEADER = auto()
    CODES_SPLIT = auto()
    COLUMN_LEFT_OUT = auto()
    DECIMAL_COMMA = auto()
    DURATION_IN_DAYS = auto()
    EMPTY_COLUMN = auto()
    ENCODING_GUESSED = auto()
    FORMATS_UNREAD = auto()
    MIXED_DECIMAL_MARKS = auto()
    NO_HEADER = auto()
    NON_NUMERIC_CELLS = auto()
    NUMBERS_WITH_UNITS = auto()
    ONE_COLUMN = auto()
    READ_AS_MISSING = auto()
    REPEATED_HEADER = auto()
    REPEATED_NAME = auto()
    ROW_NAMES = auto()
    ROW_UNDER_HEADER = auto()
    ROWS_ABOVE_HEADER = auto()
    ROWS_BELOW_TABLE = auto()
    ROWS_INSIDE_QUOTES = auto()
    SEPARATOR_GUESSED = auto()
    SHEET_CHOSEN = auto()
    SHORT_ROWS = auto()
    SIMILAR_LABELS = auto()
    TIME_ZONE_ASSUMED = auto()
    TOTALS_AMONG_ROWS = auto()
    UNIT_REMOVED = auto()
    UNMATCHED_CODE = auto()

    # Covariates
    COLLINEAR_COVARIATE = auto()
    CONSTANT_COVARIATE = auto()
    DUPLICATE_COVARIATE = auto()
    MISSING_VALUES = auto()
    RARE_LEVEL = auto()

    # Values and rows
    BLANK_FLAG = auto()
    CENSORING_IGNORED = auto()
    CODED_CATEGORIES = auto()
    DUPLICATE_ROWS = auto()
    INDEX_MISMATCH = auto()
    LABELLED_CODES_AS_CATEGORIES = auto()
    LABELLED_CODES_AS_NUMBERS = auto()
    LABELS_MERGED = auto()
    MANY_ROWS_DROPPED = auto()
    MISSING_PATIENT_ID = auto()
    OTHER_UNIT = auto()
    POSSIBLE_MISSING_CODE = auto()
    REPEATED_PATIENTS = auto()
    RESPELLED_IDENTIFIERS = auto()
    ROWS_MERGED = auto()
    ROWS_NOT_MERGED = auto()
    SERIAL_DATES = auto()
    SEVERAL_PARAMETERS = auto()
    SEVERAL_VISITS = auto()
    TREATMENT_READ_AS_MISSING = auto()
    UNEVEN_ROWS_DROPPED = auto()
    UNIT_UNCHECKED = auto()
    WILD_VALUE = auto()

    # The study
    ADJUSTED_FOR = auto()
    BLANK_CONFOUNDER = auto()
    COVARIATE_DETERMINES_OUTCOME = auto()
    COVARIATE_DETERMINES_TREATMENT = auto()
    DOMINANT_WEIGHTS = auto()
    FEW_CLUSTERS = auto()
    FEW_EVENTS = auto()
    IMBALANCE = auto()
    LOW_EFFECTIVE_SAMPLE_SIZE = auto()
    MISCALIBRATED = auto()
    NEVER_GIVEN = auto()
    POOR_OVERLAP = auto()
    PROGNOSTIC_IMBALANCE = auto()
    PROPENSITY_MISMATCH = auto()
    SITES_NOT_HELD_OUT = auto()
    SKEWED_OUTCOME = auto()
    SMALL_ARM = auto()
    TRAINING_DATA = auto()
    UNNAMED_CLUSTER = auto()
    UNRECORDED_CONFOUNDER = auto()

    # Outcomes that were not seen
    COMPETING_EVENTS = auto()
    COMPETING_HARM = auto()
    EVENT_LOOKS_CENSORED = auto()
    FOLLOW_UP_GAPS = auto()
    IMMORTAL_TIME = auto()
    LANDMARK_APPLIED = auto()
    LATE_ENTRY = auto()
    MISSING_OUTCOMES_ADJUSTED = auto()
    OUTCOMES_EXTRAPOLATED = auto()
    POSSIBLE_IMMORTAL_TIME = auto()
    POSSIBLE_LATE_ENTRY = auto()
    SEEKS_THE_EVENT = auto()
    SHORT_FOLLOW_UP = auto()
    START_STOP_ROWS = auto()
    WEIGHTS_BOUNDED = auto()

    # The fit
    COARSE_SPLITS = auto()
    EFFECT_MODEL_MISFIT = auto()
    NO_INTERVALS = auto()
    NOT_CONVERGED = auto()
    NOT_IDENTIFIED = auto()
    OTHER_OUTCOME = auto()
    RULE_NOT_FOLLOWED = auto()

    # One patient
    DECISIVE_BLANK = auto()
    EXTRAPOLATION = auto()
    IGNORED_COVARIATE = auto()
    IMPUTED = auto()
    IMPUTED_CONFOUNDER = auto()
    LOW_PROPENSITY = auto()
    NOT_AN_ARM = auto()
    ONLY_OPTION = auto()
    UNCERTAIN_LEAD = auto()
    UNCERTAIN_MARGIN = auto()
    UNRELIABLE_MODEL = auto()
    UNUSUAL_COMBINATION = auto()

    # One patient's health record
    CONTRAINDICATED = auto()
    DOUBTFUL_VALUE = auto()
    RECORD_NOTE = auto()
    UNCHECKED_CONTRAINDICATION = auto()
    UNUSABLE_VALUE = auto()

    # A dataset made from the decision log
    ADVICE_NOT_THE_RULE = auto()
    ADVISED_WITHOUT_OUTCOME = auto()

    # An allocation
    TIED_PATIENTS = auto()
    UNSUPPORTED_PATIENTS = auto()
    PATIENTS_SET_ASIDE = auto()


# A model with one of these gives only `unsupported` answers, and says this of itself.
SERIOUS: dict[str, str] = {
    Code.CENSORING_IGNORED: "it seems to take censored times for complete ones",
    Code.COVARIATE_DETERMINES_OUTCOME: "a covariate may have been measured after treatment",
    Code.COVARIATE_DETERMINES_TREATMENT: "its arms were given to different kinds of patient",
    Code.DOMINANT_WEIGHTS: "a few heavily weighted patients decide its results",
    Code.EFFECT_MODEL_MISFIT: "the effects vary in a way that its rule cannot follow",
    Code.EVENT_LOOKS_CENSORED: "its event may be the censoring code",
    Code.FEW_EVENTS: "it rests on very few events",
    Code.IMMORTAL_TIME: "its patients had to survive to receive one of its arms",
    Code.LATE_ENTRY: "it counts time before its patients came under observation",
    Code.NOT_IDENTIFIED: "other rules fit its data equally well",
    Code.OUTCOMES_EXTRAPOLATED: "many of its patients' outcomes could not be seen",
    Code.PROGNOSTIC_IMBALANCE: "its arms still differ in prognosis after weighting",
    Code.RULE_NOT_FOLLOWED: "no patient in its data was treated as it advises",
    Code.SEVERAL_PARAMETERS: "its outcome mixes different measurements",
    Code.START_STOP_ROWS: "it takes each interval of a follow-up for a whole one",
    Code.UNRECORDED_CONFOUNDER: "a strong confounder is often blank in its data",
}

# These may well change an answer, though the analyst must judge whether they do.
CONSEQUENTIAL = frozenset(
    {
        Code.BLANK_CONFOUNDER,
        Code.BLANK_FLAG,
        Code.CODED_CATEGORIES,
        Code.CODES_SPLIT,
        Code.COMPETING_EVENTS,
        Code.COMPETING_HARM,
        Code.DECIMAL_COMMA,
        Code.DUPLICATE_ROWS,
        Code.FOLLOW_UP_GAPS,
        Code.FORMATS_UNREAD,
        Code.IMBALANCE,
        Code.INDEX_MISMATCH,
        Code.LABELLED_CODES_AS_NUMBERS,
        Code.MANY_ROWS_DROPPED,
        Code.MISCALIBRATED,
        Code.MIXED_DECIMAL_MARKS,
        Code.NEVER_GIVEN,
        Code.OTHER_OUTCOME,
        Code.OTHER_UNIT,
        Code.POOR_OVERLAP,
        Code.POSSIBLE_IMMORTAL_TIME,
        Code.POSSIBLE_LATE_ENTRY,
        Code.POSSIBLE_MISSING_CODE,
        Code.PROPENSITY_MISMATCH,
        Code.REPEATED_NAME,
        Code.REPEATED_PATIENTS,
        Code.RESPELLED_IDENTIFIERS,
        Code.ROWS_INSIDE_QUOTES,
        Code.ROWS_MERGED,
        Code.ROWS_NOT_MERGED,
        Code.SEEKS_THE_EVENT,
        Code.SEPARATOR_GUESSED,
        Code.SERIAL_DATES,
        Code.SEVERAL_VISITS,
        Code.SHORT_FOLLOW_UP,
        Code.SHORT_ROWS,
        Code.SIMILAR_LABELS,
        Code.SKEWED_OUTCOME,
        Code.TOTALS_AMONG_ROWS,
        Code.TREATMENT_READ_AS_MISSING,
        Code.UNEVEN_ROWS_DROPPED,
        Code.UNIT_UNCHECKED,
        Code.UNMATCHED_CODE,
        Code.UNNAMED_CLUSTER,
        Code.WEIGHTS_BOUNDED,
        Code.WILD_VALUE,
    }
)


def withholds_advice(notice: Notice, tradeoff: float) -> bool:
    """Of a warning about another outcome. A rare harm has few events, as its intervals show."""
    return tradeoff > 0 and notice.code in SERIOUS and notice.code != Code.FEW_EVENTS


def about_outcome(notice: Notice, name: str, tradeoff: float) -> Notice:
    """Another outcome's warning, as the whole model gives it."""
    is_spared = notice.code in SERIOUS and not withholds_advice(notice, tradeoff)
    message = f"For the other outcome {name!r}: {notice.message}"
    code = Code.OTHER_OUTCOME if is_spared else notice.code
    return notice.model_copy(update={"code": code, "message": message})


def gravest_first(notices: Iterable[Notice]) -> list[Notice]:
    return sorted(
        notices, key=lambda each: (each.code not in SERIOUS, each.code not in CONSEQUENTIAL)
    )
