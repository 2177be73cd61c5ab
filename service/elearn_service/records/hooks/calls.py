"""What a health record sends. Its access token is for fetching, and is never kept or logged."""

from datetime import UTC, date, datetime
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AwareDatetime, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

from elearn_service.records.fhir.datatypes import local_reference

Hook = Literal["patient-view", "order-select", "order-sign"]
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
    fhir_server: Any = Field(
        default=None, description="Called only if it is listed for the issuer."
    )
    fhir_authorization: Any = Field(default=None, repr=False, description="Has the `access_token`.")

    @model_validator(mode="after")
    def _has_its_context(self) -> Self:
        orders = (self.context.selections, self.context.draft_orders)
        if self.hook == "order-select" and None in orders:
            raise ValueError("order-select needs context.selections and context.draftOrders")
        if self.hook == "order-sign" and self.context.draft_orders is None:
            raise ValueError("order-sign needs context.draftOrders")
        return self

    @cached_property
    def today(self) -> date:
        return (self.extension and self.extension.as_of) or datetime.now(UTC).date()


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
    override_reasons: (
        Annotated[list[OverrideReason], Field(fail_fast=True)] | OverrideReason | None
    ) = Field(default=None, description="Epic's name for `overrideReason`.")

    @property
    def reasons(self) -> list[ReasonCode]:
        plural = self.override_reasons
        given = [self.override_reason, *(plural if isinstance(plural, list) else [plural])]
        return [each.reason for each in given if each and each.reason]


class FeedbackBatch(_Sent):
    feedback: list[Feedback] = Field(fail_fast=True)
