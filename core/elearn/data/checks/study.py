"""The checks on values, for what a caller passes to `fit`."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from elearn.codes import Code
from elearn.data.checks.notices import ValueChecks, coded_categories, label_notices, unmatched_codes
from elearn.data.clusters import unnamed_clusters
from elearn.data.observations import Observations
from elearn.data.study import Study
from elearn.features.schema import Covariate
from elearn.features.values import YES_AND_NO, is_missing, label, label_key, tidy
from elearn.numerics.arrays import Floats
from elearn.results import Notice


def value_notices(study: Study, codes: Floats) -> Iterator[Notice]:
    """`codes` are the study's covariates as they were read."""
    yield from study.warnings
    if not study.check_values:
        return
    checks = _checks(study)
    n_rows = np.bincount(study.arms.index).tolist()
    yield from checks.arms("treatment", dict(zip(study.arms.labels, n_rows, strict=True)))
    arms = pl.Series(study.arms.labels).gather(study.arms.index)
    yield from label_notices("treatment", arms, is_covariate=False)
    if study.cluster is None and len(arms) == study.patient.max() + 1:
        yield from unnamed_clusters(study.frame.drop(study.site_columns), arms)
    for covariate, values in zip(study.covariates, codes.T, strict=True):
        if covariate.name in study.site_columns:
            continue
        column = study.frame[covariate.name]
        yield from unmatched_codes(column, covariate.reading)
        yield from _blank_flag(covariate)
        if covariate.type == "categorical":
            yield from _merged(covariate, column)
            yield from label_notices(covariate.name, column, is_covariate=True)
            continue
        yield from checks.numbers(covariate.name, values, is_covariate=True)
        if covariate.codes and len(covariate.codes) > 2:
            yield coded_categories(covariate.name, covariate.codes)


def outcome_notices(study: Study, recorded: Observations) -> Iterator[Notice]:
    """The checks that need the outcome, which is in the study's row order."""
    for parameter in recorded.durations:
        message = f"The {parameter} holds durations, which were read as numbers of days."
        yield Notice(code=Code.DURATION_IN_DAYS, message=message)
    if study.check_values:
        checks, outcome = _checks(study), recorded.values
        yield from checks.numbers("y", outcome, is_covariate=False)
        yield from checks.duplicates([*study.codes().T, study.arms.index, outcome], study.patient)


def _checks(study: Study) -> ValueChecks:
    return ValueChecks(lambda at: f"row {study.source_rows[at]} (from 0)", _how_to_declare)


def _how_to_declare(name: str, code: str) -> str:
    if name in ("y", "treatment"):
        return "leave those rows out"
    return f"pass readings={{{name!r}: {{'missing_values': [{code}]}}}}"


def _blank_flag(covariate: Covariate) -> Iterator[Notice]:
    name, values = covariate.name, covariate.levels or covariate.codes or []
    no = "N" if covariate.levels else "0"
    if covariate.n_missing and len(values) == 1 and label_key(values[0]) in YES_AND_NO:
        message = (
            f"{name!r} is {label(values[0])!r} or blank, and the blanks were read as missing. If "
            f"they mean no, pass readings={{{name!r}: {{'blank': {no!r}}}}}."
        )
        yield Notice(code=Code.BLANK_FLAG, message=message, covariate=name)


def _merged(covariate: Covariate, column: pl.Series) -> Iterator[Notice]:
    if column.dtype != pl.String:
        return
    levels = {level.casefold() for level in covariate.levels}
    written = (tidy(each) for each in column.unique(maintain_order=True) if not is_missing(each))
    others = [
        each for each in written if each not in covariate.levels and each.casefold() in levels
    ]
    if others:
        name = covariate.name
        message = (
            f"In {name!r}, {', '.join(map(repr, others[:10]))} differ from other labels only in "
            f"case, and were read as those. To keep them apart, pass readings={{{name!r}: "
            "{'as_written': True}}."
        )
        yield Notice(code=Code.LABELS_MERGED, message=message, covariate=name)
