"""What a health record sends. Other fields, its access token among them, are never read."""

from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AwareDatetime, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

from elearn_service.records.fhir.datatypes import local_reference

Hook = Literal["patient-view", "order-select"]
Outcome = Literal["accepted", "overridden"]
Name = Annotated[str, Field(min_length=1, max_length=2048)]


def _written_out(given: object) -> object:
    """pydantic would take a number for seconds since 1970."""
    if not isinstance(given, str):
        raise ValueError("must be written as in ISO 8601")
    return given


class _Sent(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel)


class HookContext(_Sent):
    user_id: Name
    patient_id: Name
    selections: Annotated[list[str], Field(fail_fast=True)] | None = None
    draft_orders: dict[str, Any] | None = None

    @property
    def may_order(self) -> bool:
        """The user may be the patient, or a relative."""
        return not local_reference(self.user_id).startswith(("Patient/", "RelatedPerson/"))


class HookExtension(BaseModel):
    as_of: Annotated[date, BeforeValidator(_written_out)] | None = Field(
        default=None, alias="elearn-as-of", description="Today's date, for old or test records."
    )


class HookCall(_Sent):
    hook: Hook
    hook_instance: Name
    context: HookContext
    prefetch: dict[str, Any] | None = None
    extension: HookExtension | None = None

    @model_validator(mode="after")
    def _has_its_context(self) -> Self:
        orders = (self.context.selections, self.context.draft_orders)
        if self.hook == "order-select" and None in orders:
            raise ValueError("order-select needs context.selections and context.draftOrders")
        return self

    @property
    def as_of(self) -> date | None:
        return self.extension.as_of if self.extension else None


class ReasonCode(_Sent):
    system: str | None = None
    code: str | None = None


class OverrideReason(_Sent):
    """Its `userComment` may hold a patient's details, so it is not read."""

    reason: ReasonCode | None = None


class Feedback(_Sent):
    card: Name
    outcome: Outcome
    outcome_timestamp: Annotated[
        AwareDatetime,
        Field(gt=datetime(1970, 1, 1, tzinfo=UTC), lt=datetime(9999, 1, 1, tzinfo=UTC)),
        BeforeValidator(_written_out),
    ]
    override_reason: OverrideReason | None = None


class FeedbackBatch(_Sent):
    feedback: list[Feedback] = Field(fail_fast=True)
