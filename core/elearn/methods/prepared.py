"""A study made ready once, for any number of outcomes and methods."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from elearn.data.given import Given
from elearn.data.inputs import as_column
from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.data.widening import read_like
from elearn.effects.blanks import with_telling_blanks
from elearn.features.encoding import FLEXIBLE_BASES, Basis
from elearn.features.values import label
from elearn.methods.options import Columns
from elearn.nuisance.choices import fit_propensity
from elearn.nuisance.fits import PropensityFit
from elearn.numerics.arrays import Floats, Mask
from elearn.outcomes.outcome import Outcome
from elearn.outcomes.protocol import Declaration
from elearn.outcomes.reading import read_outcome


class Terms(NamedTuple):
    """How covariates become the design's columns."""

    basis: Basis = "linear"
    modifiers: Columns = None
    categorical: Columns = None

    @classmethod
    def of(cls, basis: Basis, modifiers: Columns, categorical: Columns) -> Self:
        """E-Learning's own shapes start from the linear terms."""
        return cls("linear" if basis in FLEXIBLE_BASES else basis, modifiers, categorical)


class Splitting(NamedTuple):
    """How rows are dealt into folds, unless the caller supplied them."""

    n_folds: int
    seed: int
    n_threads: int = 1


class PropensityChoice(NamedTuple):
    model: Any
    clip: float | None = None
    adaptive: bool = True


@dataclass(frozen=True)
class PreparedStudy:
    """Covariates, arms, patients, weights and folds. Each propensity model is fitted once."""

    given: Given
    usable: Mask | None  # which of the caller's rows, if not all
    terms: Terms
    splitting: Splitting
    study: Study
    narrower: "PreparedStudy | None" = None  # whose covariates and terms it keeps
    _propensities: list[tuple[PropensityChoice, Floats, PropensityFit]] = field(
        default_factory=list
    )
    _samples: dict[Outcome, Sample] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Given, usable: Mask | None, terms: Terms, splitting: Splitting) -> Self:
        """Checks the data, and fits nothing."""
        study = Study.read(
            given, usable=usable, modifiers=terms.modifiers, categorical=terms.categorical
        )
        study.check_size(terms.basis)
        study = replace(study, warnings=[*given.alignment_notices, *study.warnings])
        return cls(given, usable, terms, splitting, study)

    def with_terms(self, terms: Terms) -> Self:
        """The same rows in the same folds and order, which follow from the seed and arms alone."""
        same = terms == self.terms
        return self if same else self.of(self.given, self.usable, terms, self.splitting)

    def widened(self, wanted: Mask) -> Self:
        """With those of the `wanted` rows that were not usable, if their arm is in the study."""
        given, terms, labels = self.given, self.terms, self.study.arms.labels
        if self.usable is None or not (further := wanted & ~self.usable & (given.weight > 0)).any():
            return self
        cells = as_column(given.treatment, given.n_rows, "treatment")[np.flatnonzero(further)]
        further[further] = [label(cell) in labels for cell in cells]
        wider = self.of(given, self.usable | further, terms, self.splitting)
        return replace(wider, study=read_like(wider.study, self.study), narrower=self)

    @cached_property
    def rows(self) -> Sample:
        """Without an outcome."""
        encoding = self.narrower.rows.encoding if self.narrower else None
        splitting = self.splitting._asdict()
        return Sample.of(self.study, basis=self.terms.basis, encoding=encoding, **splitting)

    def sample(self, outcome: Outcome) -> Sample:
        """The rows with this outcome, whose own models, such as of censoring, are fitted once."""
        if outcome not in self._samples:
            self._samples[outcome] = with_telling_blanks(outcome.on(self.rows))
        return self._samples[outcome]

    def propensity(self, choice: PropensityChoice, sample: Sample) -> PropensityFit:
        """The sample's outcome matters only if its late entry has changed the rows' weights."""
        weight = sample.weight
        for earlier, weighted_by, fit in self._propensities:
            if earlier == choice and weighted_by is weight:
                return fit
        rows = replace(self.rows, weight=weight)
        fit = fit_propensity(rows, choice.model, clip=choice.clip, adaptive=choice.adaptive)
        self._propensities.append((choice, weight, fit))
        return fit


def prepare(
    given: Given, asked: Declaration, terms: Terms, splitting: Splitting
) -> tuple[PreparedStudy, Outcome]:
    """A study and its outcome, both checked. Fits nothing."""
    _ = given.alignment_notices  # misaligned rows would draw errors that point elsewhere
    reading = read_outcome(given, asked)
    given, notices = reading.standing(given)
    usable = reading.observed.seen if asked.missing_outcomes == "drop" else None
    prepared = PreparedStudy.of(given, usable, terms, splitting)
    prepared.study.warnings.extend(notices)
    return prepared, Outcome.of(prepared.study, reading.observed, reading.asked)
