from typing import Annotated, Any, NotRequired

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema

from elearn.model import answers

VALUES_SCHEMA = {
    "type": "object",
    "additionalProperties": {
        "anyOf": [{"type": kind} for kind in ("number", "string", "boolean", "null")]
    },
    "examples": [{"age": 48, "sex": "female", "bmi": None}],
}
DECISION_ID = "Its entry in the decision log. Left out if it has none."
PRACTICE = "A trial run, which is neither counted by monitoring nor logged as a decision."
TRADEOFF = "`NAME:NUMBER`, in place of the model's trade-off for another outcome; repeatable."
ArmLabel = Annotated[
    str,
    Field(coerce_numbers_to_str=True),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "number"}]}),
]


class Recommendation(answers.Recommendation):
    """`confidence` says whether to show the advice, and `warnings` give its reasons.

    `margin` is null where only one arm is allowed, or the method gives no effects.
    """

    model_id: str
    decision_id: NotRequired[Annotated[str, Field(description=DECISION_ID)]]


class PatientRecommendation(Recommendation):
    """A recommendation, with the `id` that its patient came with."""

    id: str | int | None


class RecommendationBatch(BaseModel):
    recommendations: list[PatientRecommendation] = Field(description="In the patients' order.")


class Patient(BaseModel):
    model_config = ConfigDict(extra="forbid")

    id: str | Annotated[int, Field(strict=True, ge=-(2**63), lt=2**63)] | None = Field(
        default=None,
        description="Returned with the answer. It names the patient in the decision log.",
    )
    # The model reads each value itself, and says what is wrong with it.
    covariates: Annotated[dict[str, Any], WithJsonSchema(VALUES_SCHEMA)]
    exclude: list[ArmLabel] = Field(default_factory=list, description="Contraindicated arms.")
    tradeoffs: dict[str, Annotated[float, Field(strict=True)]] | None = Field(
        default=None, description="This patient's own, by the name of each other outcome."
    )


class PatientBatch(BaseModel):
    model_config = ConfigDict(extra="forbid")

    patients: list[Patient]
    level: float = Field(default=0.95, gt=0, lt=1, description="The intervals' confidence level.")
    reference: ArmLabel | None = Field(
        default=None, description="An arm that each arm gets its `contrast` with."
    )
