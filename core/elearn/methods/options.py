"""The values that learners' options may take, and their checking."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import cache
from typing import Annotated, Any, Literal, get_type_hints

from pydantic import BeforeValidator, Field, InstanceOf, TypeAdapter, ValidationError
from sklearn.base import BaseEstimator

from elearn.data.folds import MAX_FOLDS, MIN_FOLDS
from elearn.data.study import Study
from elearn.errors import InvalidInputError, Problem, invalid
from elearn.features.durations import duration_days
from elearn.features.values import label


def _as_list(columns: Any) -> Any:
    return columns.tolist() if hasattr(columns, "tolist") else columns


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number, not a boolean")
    return value


def _in_days(value: Any) -> Any:
    days = duration_days(value)
    return value if days is None else days


Borrowed = InstanceOf[BaseEstimator]
Preset = Literal["auto", "paper"]
Columns = Annotated[Sequence[str | int] | None, BeforeValidator(_as_list)]
Propensity = (
    Literal["auto", "logistic", "forest", "randomized"] | Mapping[Any, float] | Borrowed | None
)
TreatmentFree = Literal["auto", "linear", "forest", "mean", "zero"] | Borrowed | None
Variance = Literal["auto", "forest", "mars", "cosso", "constant"] | Borrowed | None
Strength = Annotated[float, Field(ge=0, allow_inf_nan=False), BeforeValidator(_not_boolean)]
Penalty = Literal["tuned"] | Strength | None
Cost = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_boolean)]
Costs = Mapping[Any, Cost] | None
Utilities = Annotated[Mapping[Any, Cost], Field(min_length=2)] | None
Criterion = Literal["loss", "value"] | None
FoldCount = Annotated[int, Field(ge=MIN_FOLDS, le=MAX_FOLDS)] | None
Time = Annotated[float, BeforeValidator(_not_boolean), BeforeValidator(_in_days)]
Horizon = Annotated[Time, Field(gt=0, allow_inf_nan=False)] | None
Clip = Annotated[float, Field(ge=0, lt=0.5)] | None
Seed = Annotated[int, Field(ge=0, lt=2**63)] | None


@cache
def _adapters(learner: type) -> dict[str, TypeAdapter[Any]]:
    hints = get_type_hints(learner, include_extras=True)
    return {each.name: TypeAdapter(hints[each.name]) for each in fields(learner)}


def validated(learner: BaseEstimator) -> dict[str, Any]:
    """A learner's options, each checked against its annotation."""
    kind = learner.__class__
    return checked(kind, **{name: getattr(learner, name) for name in _adapters(kind)})


def checked(learner: type, **given: Any) -> dict[str, Any]:
    """Some options of this kind of learner."""
    options, problems = {}, []
    for name, value in given.items():
        try:
            options[name] = _adapters(learner)[name].validate_python(value)
        except ValidationError as error:
            wanted = (each["msg"].removeprefix("Input should be ") for each in error.errors())
            message = f"{name} must be {', or '.join(wanted)}; got {value!r}."
            problems.append(Problem("invalid_option", message, parameter=name))
    if problems:
        raise InvalidInputError(*problems)
    return options


def check_fold_count(n_folds: int | None, study: Study) -> None:
    if n_folds and study.fold is not None and n_folds != (found := study.fold.max() + 1):
        message = f"n_folds is {n_folds}, but folds has {found} different labels."
        raise invalid("invalid_option", message, parameter="n_folds")


def storable(option: Any) -> Any:
    """An option as JSON; an estimator is recorded by its class's name alone."""
    if isinstance(option, Mapping):
        return {label(key): value for key, value in option.items()}
    if isinstance(option, tuple):
        return list(option)
    return type(option).__name__ if isinstance(option, BaseEstimator) else option
