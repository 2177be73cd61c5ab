"""The shape of a recommendation. Plain dictionaries, since one is built for every request."""

from typing import Literal, NotRequired

# pydantic needs this TypedDict, not the standard one, before Python 3.12.
from typing_extensions import TypedDict

from elearn.codes import Code

Confidence = Literal["clear", "uncertain", "unsupported"]


class Contrast(TypedDict):
    """An arm's outcome minus the reference arm's, in the outcome's own units and sign."""

    reference: str
    estimate: float
    ci_low: float | None
    ci_high: float | None


class Ratio(TypedDict):
    """An arm's expected outcome over the reference arm's. A null end of the interval is open."""

    reference: str
    estimate: float
    ci_low: float | None
    ci_high: float | None


class TreatmentEffect(TypedDict):
    """One arm for one patient. `effect` is its outcome minus the average over arms.

    `contrast` and `ratio` come with a reference arm. `ratio` is null unless the outcome is a risk,
    a rate or a positive amount, and both arms' expected outcomes are above zero. `net_effect`
    comes with other outcomes: it is `effect` plus each trade-off times theirs, in its sign.
    """

    treatment: str
    effect: float | None
    ci_low: float | None
    ci_high: float | None
    expected_outcome: float | None
    propensity: float | None
    excluded: bool
    contrast: NotRequired[Contrast]
    ratio: NotRequired[Ratio | None]
    net_effect: NotRequired[float]


class OutcomeEffect(TypedDict):
    """One arm's effect on another outcome, in that outcome's own units and sign."""

    treatment: str
    effect: float
    ci_low: float | None
    ci_high: float | None
    expected_outcome: float | None
    contrast: NotRequired[Contrast]
    ratio: NotRequired[Ratio | None]


class AdviceChange(TypedDict):
    """Past this trade-off, another allowed arm is advised."""

    tradeoff: float
    recommended: str


class OutcomeAnswer(TypedDict):
    """Another outcome, or a competing cause, for one patient.

    `tradeoff` is the one that this answer used. The changes are the nearest on each side of it,
    with any other trade-offs as they are, and null where the advice stands however far it goes.
    """

    outcome: str
    direction: Literal["maximize", "minimize"]
    is_competing: bool
    tradeoff: float
    changes_below: AdviceChange | None
    changes_above: AdviceChange | None
    treatments: list[OutcomeEffect]


class Margin(TypedDict):
    """The benefit over the next best allowed arm, net of any costs and trade-offs.

    It is in the main outcome's units, and positive when better.

    `number_needed_to_treat` is for a probability: so many such patients must get the advised arm in
    place of the runner-up for one more to do well. It counts the main outcome alone, and is null
    without a benefit on it. Its `ci_high` is null where the interval includes no benefit.
    """

    runner_up: str
    difference: float
    ci_low: float | None
    ci_high: float | None
    average_patient: float
    number_needed_to_treat: float | None
    number_needed_to_treat_ci_low: float | None
    number_needed_to_treat_ci_high: float | None


class Driver(TypedDict):
    """A covariate's share of the margin; with `margin.average_patient` they sum to it."""

    covariate: str
    value: float | str | None
    contribution: float


class PatientWarning(TypedDict):
    """A reason for care with one recommendation."""

    code: str
    covariate: str | None
    message: str


class Recommendation(TypedDict):
    """`confidence` says whether to show the advice, and `warnings` give its reasons.

    `margin` is null where only one arm is allowed, or the method gives no effects.
    """

    recommended: str
    confidence: Confidence
    treatments: list[TreatmentEffect]
    margin: Margin | None
    drivers: list[Driver]
    other_outcomes: list[OutcomeAnswer] | None
    warnings: list[PatientWarning]


def warning(code: Code, message: str, covariate: str | None = None) -> PatientWarning:
    return {"code": str(code), "covariate": covariate, "message": message}
