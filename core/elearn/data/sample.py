"""The rows of a fit, standardized and sorted by fold."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from elearn.data import inputs
from elearn.data.folds import Folds, assign_folds
from elearn.data.study import Study
from elearn.features.design import Design
from elearn.features.encoding import Basis, Encoding, learn_encoding
from elearn.features.reading import CovariateReader, read_table
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.coding import simplex_coding
from elearn.results import Direction


@dataclass(frozen=True)
class Sample:
    """What estimators and nuisance models work on.

    `outcome` is `(y - center) / scale`. The scale is negative under `minimize`, so that larger is
    always better. Given per-row values are in the same order and units.
    """

    encoding: Encoding
    design: Floats  # (n, 1 + terms)
    outcome: Floats  # (n,)
    center: float
    scale: float
    arm: Indices  # (n,)
    arms: inputs.Arms
    patient: Indices  # (n,); a patient's rows are consecutive
    source_rows: Indices  # (n,) each row's place in the caller's data
    folds: Folds
    seed: int
    propensities: Floats | None
    variances: Floats | None

    @classmethod
    def of(
        cls,
        study: Study,
        *,
        direction: Direction,
        basis: Basis,
        n_folds: int,
        seed: int,
        n_threads: int = 1,
    ) -> Self:
        codes = read_table([CovariateReader(each) for each in study.covariates], study.frame)
        encoding = learn_encoding(study.covariates, codes, study.arms.index, basis)
        rng = np.random.default_rng(seed)
        n_patients = int(study.patient.max()) + 1
        fold = assign_folds(study.arms.index, study.patient, min(n_folds, n_patients), rng)
        order = np.argsort(
            fold * n_patients + rng.permutation(n_patients)[study.patient], kind="stable"
        )
        folds = Folds((0, *np.cumsum(np.bincount(fold)).tolist()), n_threads)
        design = Design(encoding.covariates, encoding.terms)
        center = float(np.median(study.outcome))
        scale = float(study.outcome.std()) * (1 if direction == "maximize" else -1)
        return cls(
            encoding=encoding,
            design=folds.gather(lambda _, block: design(codes[order[block]])),
            outcome=(study.outcome[order] - center) / scale,
            center=center,
            scale=scale,
            arm=study.arms.index[order],
            arms=study.arms,
            patient=study.patient[order],
            source_rows=order,
            folds=folds,
            seed=seed,
            propensities=None if study.propensities is None else study.propensities[order],
            variances=None if study.variances is None else study.variances[order] / scale**2,
        )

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
        return inputs.count_patients(self.arm, self.patient)

    @cached_property
    def coding(self) -> Floats:
        return simplex_coding(self.n_arms)

    @cached_property
    def is_binary(self) -> bool:
        """Whether the outcome takes two values only."""
        return bool(np.isin(self.outcome, [self.outcome.min(), self.outcome.max()]).all())

    @property
    def origin(self) -> float:
        """Where an original outcome of zero lies."""
        return -self.center / self.scale

    def rule_terms(self, rows: slice | Indices) -> Floats:
        """The design columns that the rule may use, the intercept first."""
        columns = self.encoding.rule_columns
        design = self.design[rows]
        return design if len(columns) == design.shape[1] else design[:, columns]

    def received(self, per_arm: Floats) -> Floats:
        """From (n, K), each row's value for the arm it received."""
        return per_arm[np.arange(self.n_rows), self.arm]

    def by_patient(self, values: Floats, rows: slice = slice(None)) -> Floats:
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
