"""The rows of a fit, standardized and sorted by fold."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from elearn.data import inputs
from elearn.data.arms import Arms
from elearn.data.checks.study import value_notices
from elearn.data.folds import Folds, assign_folds
from elearn.data.study import Study
from elearn.data.traits import OutcomeTraits
from elearn.data.weights import weight_notices
from elearn.features.design import Design
from elearn.features.distribution import Distribution, summarize
from elearn.features.encoding import Basis, Encoding, learn_encoding
from elearn.features.joint.distribution import JointDistribution
from elearn.features.joint.learning import learn_joint
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.numerics.coding import simplex_coding
from elearn.numerics.moments import Moments, Rows, total
from elearn.results import Notice


@dataclass(frozen=True, kw_only=True)
class Sample:
    """What estimators and nuisance models work on. Every mean and count goes through it.

    `outcome` is `(y - center) / scale`. The scale is negative under `minimize`, so that larger is
    always better. Given per-row values are in the same order and units.
    """

    study: Study
    encoding: Encoding
    distribution: Distribution  # of the covariates that a request gives
    joint: JointDistribution | None  # of the same, for averaging over blanks
    design: Floats  # (n, 1 + terms)
    outcome: Floats  # (n,)
    center: float
    scale: float
    arm: Indices  # (n,)
    arms: Arms
    costs: Floats  # (K,) in the outcome's own units
    weight: Floats  # (n,) sampling weights, with a mean of one
    patient: Indices  # (n,), or with clusters the cluster; one's rows are consecutive
    source_rows: Indices  # (n,) each row's place in the caller's data
    folds: Folds
    seed: int
    propensities: Floats | None
    variances: Floats | None
    n_adjustments: int  # the last covariates, which no request gives
    traits: OutcomeTraits
    warnings: tuple[Notice, ...] = ()  # about the values and the outcome

    @classmethod
    def of(
        cls,
        study: Study,
        *,
        basis: Basis,
        n_folds: int,
        seed: int,
        n_threads: int = 1,
        encoding: Encoding | None = None,
    ) -> Self:
        """The study's rows with an outcome of zero, until a declared one is put on them."""
        codes, arms = study.codes(), study.arms

        def count_by_arm(rows: Mask) -> Indices:
            return inputs.count_patients(arms.index[rows], study.patient[rows], len(arms.values))

        encoding = encoding or learn_encoding(study.covariates, codes, count_by_arm, basis)
        rng = np.random.default_rng(seed)
        n_patients = int(study.unit.max()) + 1
        if (fold := study.fold) is None:
            dealt_as = arms.appearance[arms.index]
            fold = assign_folds(dealt_as, study.unit, min(n_folds, n_patients), rng)
        order = np.argsort(
            fold * n_patients + rng.permutation(n_patients)[study.unit], kind="stable"
        )
        folds = Folds((0, *np.cumsum(np.bincount(fold)).tolist()), n_threads)
        design = Design(encoding.covariates, encoding.terms)
        requested = study.covariates[: len(study.covariates) - study.n_adjustments]
        blank = np.broadcast_to(0.0, len(order))
        notices, joint, distribution = folds.together(
            lambda: [*value_notices(study, codes)],
            lambda: learn_joint(requested, encoding.terms, codes, study.weight, study.patient),
            lambda: summarize(requested, codes, study.weight, study.patient),
        )
        return cls(
            study=study,
            encoding=encoding,
            distribution=distribution,
            joint=joint,
            design=folds.gather(lambda _, block: design(codes[order[block]])),
            outcome=blank,
            center=0.0,
            scale=1.0,
            arm=arms.index[order],
            arms=arms,
            costs=np.zeros(len(arms.values)),
            weight=study.weight[order],
            patient=study.unit[order],
            source_rows=study.source_rows[order],
            folds=folds,
            seed=seed,
            propensities=None if study.propensities is None else study.propensities[order],
            variances=None,
            n_adjustments=study.n_adjustments,
            traits=OutcomeTraits.plain(blank),
            warnings=(*notices, *weight_notices(study.weight, arms, study.patient)),
        )

    def with_outcome(self, values: Floats) -> Self:
        """The same rows with another outcome, given in its own units. NaN stays missing."""
        known = values[~np.isnan(values)]
        center, scale = float(np.median(known)), float(np.copysign(known.std(), self.scale))
        return replace(self, outcome=(values - center) / scale, center=center, scale=scale)

    def take(self, rows: Indices, bounds: tuple[int, ...] | None = None) -> Self:
        """Some whole patients' rows, in folds with these `bounds`, or else in one."""

        def own(values: Floats | None) -> Floats | None:
            return None if values is None else values[rows]

        traits = self.traits
        return replace(
            self,
            design=self.design[rows],
            outcome=self.outcome[rows],
            arm=self.arm[rows],
            weight=self.weight[rows],
            patient=np.cumsum(np.diff(self.patient[rows], prepend=-1) != 0) - 1,
            source_rows=self.source_rows[rows],
            folds=Folds(bounds or (0, len(rows)), self.folds.n_threads),
            propensities=own(self.propensities),
            variances=own(self.variances),
            traits=replace(
                traits, recorded=traits.recorded.take(rows), variance=own(traits.variance)
            ),
        )

    def with_traits(self, **changes: Any) -> Self:
        return replace(self, traits=replace(self.traits, **changes))

    def warned(self, notices: Iterable[Notice]) -> Self:
        return replace(self, warnings=(*self.warnings, *notices))

    def in_units(self, standardized: Floats) -> Floats:
        """Outcomes or their means, in the outcome's own units."""
        return self.center + self.scale * standardized

    @property
    def study_rows(self) -> Indices:
        """(n,): each row's place in `study`."""
        return np.searchsorted(self.study.source_rows, self.source_rows)

    @property
    def encoding_warnings(self) -> list[Notice]:
        """Without those about the columns that stand for the sites, which no caller chose."""
        return [e for e in self.encoding.warnings if e.covariate not in self.study.site_columns]

    def codes(self) -> Floats:
        """(n, covariates), with NaN where missing. They are read again, to spare the memory."""
        return self.study.codes()[self.study_rows]

    @property
    def n_rows(self) -> int:
        return len(self.outcome)

    @property
    def n_arms(self) -> int:
        return len(self.arms.values)

    @cached_property
    def n_patients(self) -> int:
        return int(self.patient.max()) + 1

    @cached_property
    def patients_per_arm(self) -> Indices:
        return inputs.count_patients(self.arm, self.patient, self.n_arms)

    @cached_property
    def coding(self) -> Floats:
        """(K, K - 1): each arm's row in the simplex coding."""
        return np.asarray(simplex_coding(self.n_arms)[self.arms.appearance])

    @cached_property
    def indicators(self) -> Floats:
        """(K, K): each arm's one-hot row, for a regression's features."""
        return np.asarray(np.eye(self.n_arms)[self.arms.appearance])

    @cached_property
    def arm_shares(self) -> Floats:
        return self.shares(self.arm)

    @property
    def origin(self) -> float:
        """Where an original outcome of zero lies."""
        return -self.center / self.scale

    def mean(self, values: Floats | Mask, rows: slice | Indices | Mask = slice(None)) -> Floats:
        """The weighted mean of (n, ...) over some rows."""
        return np.asarray(np.average(values[rows], axis=0, weights=self.weight[rows]))

    def median(self, values: Floats) -> float:
        """The weighted median of (n,)."""
        if np.ptp(self.weight) == 0:
            return float(np.median(values))
        return float(np.quantile(values, 0.5, weights=self.weight, method="inverted_cdf"))

    def shares(self, arms: Indices) -> Floats:
        """(K,): the weighted share of the rows that `arms` gives to each arm."""
        return np.asarray(np.bincount(arms, self.weight, self.n_arms) / self.weight.sum())

    def count_by_arm(self, rows: Mask) -> Indices:
        """(K,): how many different patients these rows hold."""
        patient = (
            self.patient if self.study.cluster is None else self.study.patient[self.study_rows]
        )
        return inputs.count_patients(self.arm[rows], patient[rows], self.n_arms)

    def weighed(self, rows: Rows, block: slice) -> Rows:
        """A block's equations under the sampling weights; each row may have several."""
        weight = self.weight[block]
        return rows._replace(weight=rows.weight * weight.repeat(len(rows.weight) // len(weight)))

    def moments(self, rows: Callable[[slice], Rows], max_rows: int | None = None) -> list[Moments]:
        """Each fold's own moments, under the sampling weights."""
        return self.folds.map(
            lambda fold: total(
                Moments.of(self.weighed(rows(block), block))
                for block in self.folds.blocks(fold, max_rows)
            )
        )

    def rule_terms(self, rows: slice | Indices) -> Floats:
        """The design columns that the rule may use, the intercept first."""
        columns = self.encoding.rule_columns
        design = self.design[rows]
        return design if len(columns) == design.shape[1] else design[:, columns]

    def received(self, per_arm: Floats) -> Floats:
        """From (n, K), each row's value for the arm it received."""
        return per_arm[np.arange(self.n_rows), self.arm]

    def by_patient(self, values: Floats, rows: slice | Indices = slice(None)) -> Floats:
        """Sums over each patient's rows."""
        if self.n_patients == self.n_rows:
            return values
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.patient[rows], prepend=-1)))

    def patient_blocks(self, fold: int) -> list[slice]:
        """A fold in pieces that never split a patient."""
        if self.n_patients == self.n_rows:
            return list(self.folds.blocks(fold))
        rows = self.folds.rows(fold)
        firsts = rows.start + np.flatnonzero(np.diff(self.patient[rows], prepend=-1))
        wanted = [block.start for block in self.folds.blocks(fold)]
        starts = np.unique(firsts[np.searchsorted(firsts, wanted, side="right") - 1])
        return [slice(*edges) for edges in pairwise([*starts.tolist(), rows.stop])]

    def rng(self, *purpose: int) -> np.random.Generator:
        """A stream of its own for each purpose, whichever thread asks first."""
        return np.random.default_rng([self.seed, *purpose])

    def family_sizes(self, columns: Indices) -> Indices:
        """Lengths of the runs in `columns` made of a term and its curves."""
        terms = self.encoding.terms
        starts = [
            at for at, column in enumerate(columns) if not column or not terms[column - 1].curve
        ]
        return np.diff([*starts, len(columns)])
