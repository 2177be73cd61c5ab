"""Refuses, before it is queued, a job that would outgrow its limits."""

from collections.abc import Sequence

from elearn.errors import invalid
from elearn.names import MethodName
from elearn_service.studies import JobData
from elearn_service.tables.wording import quote
from elearn_service.work.training.options import MethodSpec

_LIBRARY_BYTES = 500e6
_TERMS_PER_NUMBER = {"cubic": 3, "spline": 4}
_SUBSAMPLE = 120_000  # rows that the nuisance models copy


def require_few_levels(study: JobData, limit: int) -> None:
    """Each level has an effect in each arm, and a fit's memory grows with their number squared."""
    n_arms, n_levels = study.treatment.n_unique(), _count_levels(study)
    n_effects = (n_arms - 1) * sum(count - 1 for count in n_levels.values())
    if n_effects > limit:
        largest = max(n_levels, key=n_levels.__getitem__)
        message = (
            f"With {n_arms} arms, the categories' levels need {n_effects:,} effects, over the "
            f"limit of {limit:,} set by ELEARN_MAX_LEVEL_EFFECTS. {quote(largest)} has "
            f"{n_levels[largest]:,} levels: group them, or leave it out."
        )
        raise invalid("too_many_terms", message, parameter="covariates", column=largest)


def require_memory(study: JobData, methods: Sequence[MethodSpec], limit: int) -> None:
    needed = bytes_needed(study, methods)
    if needed > limit - min(_LIBRARY_BYTES, limit / 2):
        message = (
            f"{study.X.height:,} rows of these covariates would need about "
            f"{(needed + _LIBRARY_BYTES) / 2**30:.1f} GiB, over the {limit / 2**30:.3g} GiB set by "
            "ELEARN_MAX_JOB_MEMORY_BYTES. Use fewer rows, covariates or levels, or raise it."
        )
        raise invalid("too_large_to_train", message, parameter="covariates")


def bytes_needed(study: JobData, methods: Sequence[MethodSpec]) -> float:
    """The peak that grows with the data, counted in eight-byte numbers from measured fits."""
    (n_rows, n_covariates), n_arms = study.X.shape, study.treatment.n_unique()
    n_levels = _count_levels(study)
    per_number = max(_TERMS_PER_NUMBER.get(each.basis or "", 1) for each in methods)
    width = 1 + sum(
        n_levels.get(column.name, per_number + 1) - 1 + column.has_nulls() for column in study.X
    )
    # The table as loaded, and again without the rows that were left out.
    table = (n_covariates + 4) * (len(study.used) + (0 if study.used.all() else n_rows))
    # The other methods copy the design, and a comparison keeps one fit while it makes the next.
    n_designs = 1 + 2 * any(each.method != MethodName.E_LEARNING for each in methods)
    fit = n_designs * width + 20 + 11 * n_arms + 20 * (study.event is not None)
    fit += _n_other_outcomes(study) * (6 + 9 * n_arms)  # counted from the tables that each keeps
    per_row = max(n_covariates + width + 22, fit * min(len(methods), 2))
    solvers = 25 * (width * n_arms) ** 2 + 2 * width * min(n_rows, _SUBSAMPLE)
    return 8.0 * (table + n_rows * per_row + solvers)


def _n_other_outcomes(study: JobData) -> int:
    causes = study.follow_up.get("competing")
    return len(study.other_outcomes) + (0 if causes is None else causes.drop_nulls().n_unique())


def _count_levels(study: JobData) -> dict[str, int]:
    declared = study.options.get("categorical", ())
    return {
        column.name: column.drop_nulls().n_unique()
        for column in study.X
        if column.name in declared or not column.dtype.is_numeric()
    }
