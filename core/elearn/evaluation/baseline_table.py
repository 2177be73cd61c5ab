"""A paper's first table: the covariates by arm, unweighted."""

import numpy as np

from elearn.data.study import Study
from elearn.features.reading import CovariateReader
from elearn.features.schema import Covariate
from elearn.features.values import label
from elearn.findings import BaselineCell, BaselineRow
from elearn.numerics.arrays import Floats, Indices

_FEWEST = 5  # patients in a cell that is shown, as disclosure rules commonly ask


def baseline_table(study: Study) -> list[BaselineRow]:
    """A row for each number, and for each level of anything else."""
    firsts = np.unique(
        study.patient * len(study.arms.labels) + study.arms.index, return_index=True
    )[1]
    arm, labels, rows = study.arms.index[firsts], study.arms.labels, []
    sizes = np.bincount(arm).tolist()
    everyone = [
        BaselineCell(treatment=name, count=n) for name, n in zip(labels, sizes, strict=True)
    ]
    rows.append(BaselineRow(covariate=None, level=None, arms=everyone))
    for covariate in study.covariates:
        if covariate.name in study.site_columns:
            continue
        codes = CovariateReader(covariate).read_column(study.frame[covariate.name])[firsts]
        if not (covariate.levels or covariate.codes):
            cells = [_summary(name, codes[arm == at]) for at, name in enumerate(labels)]
            rows.append(BaselineRow(covariate=covariate.name, level=None, arms=cells))
        rows += _counted(covariate, codes, arm, labels)
    return rows


def _summary(treatment: str, values: Floats) -> BaselineCell:
    if len(known := values[~np.isnan(values)]) < _FEWEST:
        return BaselineCell(treatment=treatment)
    low, median, high = np.quantile(known, [0.25, 0.5, 0.75]).tolist()
    mean, sd = float(known.mean()), float(known.std(ddof=1))
    return BaselineCell(treatment=treatment, mean=mean, sd=sd, median=median, quartiles=(low, high))


def _counted(
    covariate: Covariate, codes: Floats, arm: Indices, labels: list[str]
) -> list[BaselineRow]:
    """Each level's patients, and those who lack the value."""
    levels, is_blank = covariate.levels or [*map(label, covariate.codes or ())], np.isnan(codes)
    if not levels and not is_blank.any():
        return []
    index = np.searchsorted(covariate.codes, codes) if covariate.codes else np.nan_to_num(codes)
    names: list[str | None] = [*levels] or [None]
    names += ["(missing)"] * bool(is_blank.any())
    index = np.where(is_blank, len(names) - 1, index if levels else 0).astype(np.int64)
    counts = np.bincount(index * len(labels) + arm, minlength=len(names) * len(labels))
    counts = counts.reshape(len(names), -1)
    is_withheld = counts < _FEWEST
    # The arm's size would give a lone withheld cell away, so the next smallest goes with it.
    for at in np.flatnonzero((is_withheld.sum(axis=0) == 1) & (len(names) > 1)):
        is_withheld[np.argsort(counts[:, at], kind="stable")[1], at] = True
    shares = counts / counts.sum(axis=0)
    return [
        BaselineRow(
            covariate=covariate.name,
            level=name,
            arms=[
                BaselineCell(treatment=treatment)
                if is_withheld[row, at]
                else BaselineCell(
                    treatment=treatment, count=int(counts[row, at]), share=shares[row, at]
                )
                for at, treatment in enumerate(labels)
            ],
        )
        for row, name in enumerate(names)
        if name is not None
    ]
