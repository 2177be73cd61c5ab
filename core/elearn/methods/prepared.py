"""A study made ready once, for any number of outcomes and methods."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from elearn.data.given import Given
from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.effects.blanks import with_telling_blanks
from elearn.features.encoding import FLEXIBLE_BASES, Basis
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

    @cached_property
    def rows(self) -> Sample:
        """Without an outcome."""
        return Sample.of(self.study, basis=self.terms.basis, **self.splitting._asdict())

    def sample(self, outcome: Outcome) -> Sample:
        """The rows with this outcome, whose own models, such as of censoring, are fitted once."""
        if outcome not in self._samples:
            self._samples[outcome] = with_telling_blanks(outcome.on(self.rows))
        return self._samples[outcome]

    def propensity(self, choice: PropensityChoice, outcome: Outcome) -> PropensityFit:
        """The outcome matters only if its late entry has changed the rows' weights."""
        weight = self.sample(outcome).weight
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
