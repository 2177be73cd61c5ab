"""The subgroups of a covariate: its levels, or thirds of its values."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from elearn.data.sample import Sample
from elearn.data.study import Study, named_columns
from elearn.errors import invalid
from elearn.features.covariates import describe
from elearn.features.reading import CovariateReader
from elearn.features.schema import Covariate
from elearn.features.values import label
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.figures import roundest

MAX_LEVELS = 50
_FEW_VALUES = 5  # a number with no more than these has a subgroup for each


class Grouping(NamedTuple):
    covariate: str
    levels: list[str]
    level: Indices  # (n,) into `levels`, in the sample's order


def subgroup_covariates(study: Study, columns: Sequence[str | int] | None) -> list[Covariate]:
    """In the order given."""
    further = study.subgroup_columns
    own = (
        columns if isinstance(columns, str) else [e for e in columns or () if str(e) not in further]
    )
    named_columns(study.frame, own, "subgroups")
    names = (each if isinstance(each, str) else study.frame.columns[each] for each in columns or ())
    by_name = {each.name: each for each in study.covariates}
    covariates = [
        describe(further[name], categorical=False, modifier=False, value_labels={})
        if name in further
        else by_name[name]
        for name in dict.fromkeys(names)
    ]
    for each in covariates:
        if len(each.levels) > MAX_LEVELS:
            message = (
                f"subgroups lists {each.name!r}, which has {len(each.levels)} levels; "
                f"the limit is {MAX_LEVELS}."
            )
            raise invalid("too_many_levels", message, parameter="subgroups", column=each.name)
    return covariates


def grouping(sample: Sample, covariate: Covariate) -> Grouping:
    """By one of the study's own columns."""
    name, further = covariate.name, sample.study.subgroup_columns
    column = further[name] if name in further else sample.study.frame[name]
    return grouped(
        sample, covariate, CovariateReader(covariate).read_column(column)[sample.study_rows]
    )


def grouped(sample: Sample, covariate: Covariate, codes: Floats) -> Grouping:
    """By `codes` (n,). Rows that lack one form a last level."""
    is_known = ~np.isnan(codes)
    levels, index = covariate.levels, np.nan_to_num(codes).astype(np.int64)
    if covariate.type == "numeric":
        levels, cuts = _cuts(codes[is_known], sample.weight[is_known])
        index = np.searchsorted(cuts, codes)
    index = np.where(is_known, index, len(levels)).astype(np.int64)
    return Grouping(covariate.name, [*levels, "(missing)"], index)


def _cuts(values: Floats, weight: Floats) -> tuple[list[str], Floats]:
    """Each level's name, and the highest value of each but the last."""
    distinct = np.unique(values)
    if len(distinct) <= _FEW_VALUES:
        return [label(each) for each in distinct.tolist()], distinct[:-1]
    thirds = np.quantile(
        values, [1 / 3 - 1e-9, 2 / 3 - 1e-9], weights=weight, method="inverted_cdf"
    )
    cuts = np.unique(np.minimum(thirds, distinct[-2]))
    # A cut is written with few digits, but never so that it would move a patient.
    gaps = distinct[np.searchsorted(distinct, cuts) + 1] - cuts
    texts = [
        min(label(cut), label(roundest(cut + gap / 2, 0.49 * gap)), key=len)
        for cut, gap in zip(cuts.tolist(), gaps.tolist(), strict=True)
    ]
    middles = [f"> {low} and <= {high}" for low, high in pairwise(texts)]
    return [f"<= {texts[0]}", *middles, f"> {texts[-1]}"], cuts
