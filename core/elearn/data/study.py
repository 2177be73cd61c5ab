"""A study's covariates, arms, patients and weights, checked. It knows no outcome."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import polars as pl

from elearn.data import inputs
from elearn.data.arms import Arms
from elearn.data.attrition import attrition_notices, count_dropped
from elearn.data.clusters import few_clusters, read_clusters
from elearn.data.folds import checked_folds
from elearn.data.given import Given, column_name
from elearn.data.sites import Sites
from elearn.data.weights import kept_rows, read_weights
from elearn.errors import InvalidInputError, invalid
from elearn.features.covariates import checked_readings, describe
from elearn.features.encoding import Basis
from elearn.features.frame import as_frame, has_names
from elearn.features.reading import CovariateReader, read_table
from elearn.features.schema import Covariate
from elearn.features.values import is_missing, label
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.results import Notice

MAX_COEFFICIENTS = 4000  # terms times arms; each fold holds a Gram matrix of about this width


@dataclass(frozen=True)
class Study:
    """A caller's data, checked, in the caller's row order. Rows of zero weight are left out.

    The last `n_adjustments` covariates only adjust for confounding, and no request gives them.
    """

    frame: pl.DataFrame
    covariates: list[Covariate]
    n_adjustments: int
    arms: Arms
    patient: Indices
    cluster: Indices | None
    sites: Sites | None
    site_columns: list[str]  # the adjusting covariates that stand for the sites
    weight: Floats  # with a mean of one
    source_rows: Indices  # each row's place in the caller's data
    fold: Indices | None  # where the caller supplied the folds
    propensities: Floats | None
    subgroup_columns: pl.DataFrame  # that are no covariates
    check_values: bool
    warnings: list[Notice]

    @classmethod
    def read(
        cls,
        given: Given,
        *,
        usable: Mask | None = None,
        modifiers: Sequence[str | int] | None = None,
        categorical: Sequence[str | int] | None = None,
    ) -> Self:
        """Rows that are not `usable` are dropped, with a warning if that may bias the study."""
        weight = given.weight
        if usable is not None:
            weight = read_weights(weight * usable, len(weight))
        kept = weight > 0
        frame, source_rows = kept_rows(given.frame, kept, "covariates"), np.flatnonzero(kept)

        def own(name: str) -> Any:
            return kept_rows(getattr(given, name), kept, name)

        with rows_renumbered(source_rows):
            patient = inputs.read_patients(own("patient_id"), frame.height)
            arms = inputs.read_arms(own("treatment"), patient)
            if (cluster := own("cluster")) is not None:
                cluster = read_clusters(cluster, arms, patient)
            unit = patient if cluster is None else cluster
            if (sites := own("site")) is not None:
                sites = Sites.read(column_name(given.site) or "site", sites, frame.height)
            if (fold := own("folds")) is not None:
                fold = checked_folds(fold, arms, unit)
            if (propensities := own("propensities")) is not None:
                propensities = inputs.read_per_arm(propensities, arms, "propensities")
                propensities = inputs.as_probabilities(propensities, "propensities")
        adjusting = named_columns(frame, given.adjust_for, "adjust_for")
        asked = [name for name in frame.columns if name not in adjusting]
        in_rule = asked if modifiers is None else named_columns(frame, modifiers, "modifiers")
        if adjusting and not (asked and has_names(given.X) and set(in_rule) <= set(asked)):
            message = "adjust_for must name columns of a table that has others, and no modifier."
            raise invalid("invalid_option", message, parameter="adjust_for")
        read_as = checked_readings(given.readings, frame.columns)
        as_levels = named_columns(frame, categorical, "categorical")
        of_sites = sites.columns(arms, unit) if sites else []
        if sites and sites.name in frame.columns:
            message = (
                f"{sites.name!r} is the site, so leave it out of X: it is adjusted for anyway."
            )
            raise invalid("conflicting_roles", message, parameter="site", column=sites.name)
        frame, site_columns = frame.with_columns(of_sites), [each.name for each in of_sites]
        adjusting, as_levels = (
            {*adjusting, *site_columns},
            {*as_levels, sites.name if sites else ""},
        )
        covariates = [
            describe(
                column,
                categorical=column.name in as_levels,
                modifier=column.name in in_rule,
                value_labels=(given.value_labels or {}).get(column.name, {}),
                reading=read_as.get(column.name),
            )
            for column in frame
        ]
        further = own("subgroup_columns")
        return cls(
            frame=frame,
            covariates=sorted(covariates, key=lambda each: each.name in adjusting),
            n_adjustments=len(adjusting),
            arms=arms,
            patient=patient,
            cluster=cluster,
            sites=sites,
            site_columns=site_columns,
            weight=weight[kept],
            source_rows=source_rows,
            fold=fold,
            propensities=propensities,
            subgroup_columns=pl.DataFrame() if further is None else as_frame(further),
            check_values=given.check_values,
            warnings=[
                *_attrition(given, arms, kept),
                *(() if cluster is None else few_clusters(cluster)),
            ],
        )

    @property
    def unit(self) -> Indices:
        """Each row's independent unit: its cluster, or else its patient."""
        return self.patient if self.cluster is None else self.cluster

    def codes(self) -> Floats:
        """(n, covariates): each number, or the index of each level, and NaN where missing."""
        return read_table([CovariateReader(each) for each in self.covariates], self.frame)

    def per_arm(self, table: Any, n_given: int, parameter: str) -> Floats:
        """(n, K) positive values, from a table with one row for each of the caller's."""
        kept = np.isin(np.arange(n_given), self.source_rows)
        with rows_renumbered(self.source_rows):
            return inputs.read_per_arm(kept_rows(table, kept, parameter), self.arms, parameter)

    def check_size(self, basis: Basis) -> None:
        per_number = {"cubic": 3, "spline": 4}.get(basis, 1)
        n_terms = sum(
            (len(each.levels) - 1 if each.levels else per_number if each.modifier else 1)
            + (each.n_missing > 0)
            for each in self.covariates
        )
        if n_terms * len(self.arms.values) > MAX_COEFFICIENTS:
            message = (
                f"The covariates make {n_terms} terms for each of {len(self.arms.values)} arms, "
                f"above the limit of {MAX_COEFFICIENTS} in all. Use fewer covariates or levels."
            )
            raise invalid("too_many_terms", message, parameter="covariates")


def _attrition(given: Given, arms: Arms, kept: Mask) -> Iterator[Notice]:
    if not (lost := (given.weight > 0) & ~kept).any():
        return
    cells = inputs.as_column(kept_rows(given.treatment, lost, "treatment"), lost.sum(), "treatment")
    names = [
        label(cell) if label(cell) in arms.labels or not is_missing(cell) else None
        for cell in cells
    ]
    treatment = pl.Series(arms.labels).gather(arms.index).append(pl.Series(names, dtype=pl.String))
    used = pl.Series(np.arange(len(treatment)) < len(arms.index))
    yield from attrition_notices(count_dropped(treatment, used, used))


@contextmanager
def rows_renumbered(source_rows: Indices) -> Iterator[None]:
    """Makes errors point at the caller's rows, whichever were left out."""
    try:
        yield
    except InvalidInputError as error:
        problems = (
            each if each.row is None else replace(each, row=int(source_rows[each.row]))
            for each in error.problems
        )
        raise InvalidInputError(*problems) from None


def named_columns(
    frame: pl.DataFrame, columns: Sequence[str | int] | None, parameter: str
) -> Collection[str]:
    if columns is None:
        return ()
    if isinstance(columns, str):
        message = f"{parameter} must be a list of columns; got the text {columns!r}."
        raise invalid("invalid_option", message, parameter=parameter)
    known: dict[str | int, str] = dict(enumerate(frame.columns))
    known.update({name: name for name in frame.columns})
    for column in columns:
        if column not in known:
            message = f"{parameter} lists {column!r}, which is not among the covariates."
            raise invalid("unknown_column", message, parameter=parameter, column=str(column))
    return {known[column] for column in columns}
