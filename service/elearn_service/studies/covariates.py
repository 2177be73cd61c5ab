"""The covariates, each as numbers or as labels."""

from collections.abc import Collection

import polars as pl

from elearn.errors import InvalidInputError, Problem, invalid
from elearn_service.studies.outcome import require_numbers
from elearn_service.studies.spec import StudySpec
from elearn_service.tables.profile import ADVISORY, ColumnProfile
from elearn_service.tables.wording import quote

# Listing a column in `categorical` settles every other caution.
NEVER_CATEGORIES = {"identifier", "date", "free_text"}


def read_covariates(
    table: pl.DataFrame,
    profiles: dict[str, ColumnProfile],
    spec: StudySpec,
    max_levels: int,
    left_to_model: Collection[str] = (),
) -> pl.DataFrame:
    """Raises once, with every covariate that cannot be used."""
    columns = []
    problems: list[Problem] = []
    for name in spec.covariates:
        if name in left_to_model:
            columns.append(table[name])
            continue
        try:
            columns.append(_covariate(table[name], profiles[name], spec, max_levels))
        except InvalidInputError as error:
            problems.extend(error.problems)
    if problems:
        raise InvalidInputError(*problems)
    return pl.DataFrame(columns)


def _covariate(
    column: pl.Series, profile: ColumnProfile, spec: StudySpec, max_levels: int
) -> pl.Series:
    name, caution = profile.name, profile.caution
    if name in spec.numeric:
        return require_numbers(column, profile, "numeric")
    is_settled = name in spec.categorical and caution and caution.code not in NEVER_CATEGORIES
    if caution is not None and caution.code not in ADVISORY and not is_settled:
        raise invalid(
            caution.code,
            f"{quote(name)} cannot be a covariate as it stands. {caution.message}",
            parameter="covariates",
            column=name,
            row=profile.non_numeric_cells[0].row if profile.non_numeric_cells else None,
        )
    is_category = name in spec.categorical or profile.type != "numeric"
    if is_category and profile.n_distinct > max_levels:
        message = (
            f"As a category, {quote(name)} has {profile.n_distinct:,} levels, and the limit is "
            f"{max_levels:,}. Group them first."
        )
        raise invalid("too_many_levels", message, parameter="covariates", column=name)
    return column
