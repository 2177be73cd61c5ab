"""How a rule is learned. An option left null takes the method's own default."""

from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from elearn.names import MethodName

if TYPE_CHECKING:
    Method = str
else:  # an enum would become a schema of its own, and change the types of generated clients
    Method = Literal[*map(str, MethodName)]


class _Closed(BaseModel):
    model_config = ConfigDict(extra="forbid")


class TreatmentFreeSpec(_Closed):
    """The model of the outcome apart from treatment."""

    kind: Literal["auto", "linear", "forest", "mean", "zero"]


class VarianceSpec(_Closed):
    """The model of the working variance."""

    kind: Literal["auto", "forest", "mars", "cosso", "constant", "columns"]
    columns: dict[str, str] | None = Field(
        default=None, description="For `columns`: by treatment, the column with its variance."
    )

    @model_validator(mode="after")
    def _columns_suit_the_kind(self) -> Self:
        if (self.columns is not None) != (self.kind == "columns"):
            raise ValueError("`columns` and the kind `columns` go together")
        return self


class PenaltySpec(_Closed):
    """The penalty on the rule's coefficients."""

    kind: Literal["tuned", "fixed", "none"] = "tuned"
    strength: float | None = Field(default=None, ge=0, description="For `fixed`.")
    criterion: Literal["loss", "value"] | None = Field(default=None, description="For `tuned`.")

    @model_validator(mode="after")
    def _fields_suit_the_kind(self) -> Self:
        if (self.strength is not None) != (self.kind == "fixed"):
            raise ValueError("`strength` and the kind `fixed` go together")
        if self.criterion is not None and self.kind != "tuned":
            raise ValueError("`criterion` goes with the kind `tuned`")
        return self


class MethodSpec(_Closed):
    """A method and its options. One that the method has no use for is refused."""

    method: Method = MethodName.E_LEARNING.value
    preset: Literal["auto", "paper"] | None = Field(default=None, description="Default: `auto`.")
    basis: Literal["linear", "cubic", "spline", "boosted", "kernel", "auto"] | None = Field(
        default=None,
        description="The effects' shape. The last three are E-Learning's. Default: `auto` under "
        "its `auto` preset with a tuned penalty, and otherwise `linear`.",
    )
    effect_scale: Literal["auto", "absolute", "relative"] = Field(
        default="auto",
        description="Whether effects are modelled as differences, or as odds, rate or hazard "
        "ratios. They are reported in the outcome's units either way. `auto` goes by the evidence, "
        "but is `absolute` for another method, the `paper` preset, a named `basis` or a declared "
        "`numeric` outcome.",
    )
    treatment_free: TreatmentFreeSpec | None = None
    variance: VarianceSpec | None = None
    penalty: PenaltySpec | None = None
    n_folds: int | None = Field(default=None, ge=3, le=20, description="For cross-fitting.")
    clip: float | None = Field(default=None, ge=0, lt=0.5, description="The propensities' floor.")
    augmented: bool | None = Field(default=None, description="For `subgroup_identification`.")
    depth: int | None = Field(default=None, ge=1, le=2, description="For `policy_tree`.")

    def variance_columns(self) -> dict[str, str]:
        return (self.variance.columns or {}) if self.variance else {}

    def learner_options(self) -> dict[str, Any]:
        """Keyword arguments for `elearn.make_learner`."""
        as_given = {"method", "preset", "basis", "effect_scale", "n_folds", "clip"}
        as_given |= {"augmented", "depth"}
        options = self.model_dump(include=as_given, exclude_none=True)
        if self.treatment_free is not None:
            options["treatment_free"] = self.treatment_free.kind
        if self.variance is not None and self.variance.kind != "columns":
            options["variance"] = self.variance.kind
        if self.penalty is not None:
            options["penalty"] = "tuned" if self.penalty.kind == "tuned" else self.penalty.strength
            options |= self.penalty.model_dump(include={"criterion"}, exclude_none=True)
        return options
