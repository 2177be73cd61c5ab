"""More of a caller's rows, read by the covariates of a study that has only some of them."""

from dataclasses import replace

import polars as pl

from elearn.data.study import Study
from elearn.errors import InvalidInputError
from elearn.features.reading import CovariateReader
from elearn.features.schema import Covariate


def read_like(wider: Study, study: Study) -> Study:
    """A level or a site that `study` never had is a blank, so that one design serves both."""
    frame = wider.frame.drop(wider.site_columns)
    if wider.sites and study.sites:
        firsts = {study.sites.labels[site]: row for row, site in enumerate(study.sites.index)}
        rows = pl.Series([firsts.get(name) for name in wider.sites.labels], dtype=pl.Int64)
        rows = rows.gather(wider.sites.index)
        frame = frame.with_columns(study.frame[name].gather(rows) for name in study.site_columns)
    return replace(
        wider,
        frame=frame.with_columns(_readable(frame[each.name], each) for each in study.covariates),
        covariates=study.covariates,
        n_adjustments=study.n_adjustments,
        site_columns=study.site_columns,
        warnings=[],
    )


def _readable(column: pl.Series, covariate: Covariate) -> pl.Series:
    reader = CovariateReader(covariate)
    try:
        reader.read_column(column)
    except InvalidInputError:
        unknown = [value for value in column.drop_nulls().unique() if not _reads(reader, value)]
        return column.replace(unknown, None)
    return column


def _reads(reader: CovariateReader, value: object) -> bool:
    try:
        reader.read(value)
    except InvalidInputError:
        return False
    return True
