"""A fitted model: the one scorer for the library and the service alike."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from typing import Any, Self, cast

import numpy as np
from pydantic import JsonValue, ValidationError

from elearn.codes import Code, gravest_first
from elearn.effects.choice import best_arms
from elearn.errors import InvalidDocumentError, InvalidInputError, invalid
from elearn.features.reading import read_table
from elearn.findings import GainCurve
from elearn.model.advice import Advice, Adviser
from elearn.model.allocation.cohort import Allocation, allocate
from elearn.model.allocation.curve import gain_curve
from elearn.model.allocation.reading import read_cohort
from elearn.model.allocation.scarcity import Scarcity
from elearn.model.answers import Recommendation
from elearn.model.blanks import Averager
from elearn.model.coefficients import coefficient_table
from elearn.model.document import FORMAT_VERSION, ModelDocument
from elearn.model.others.advisers import Outcomes
from elearn.model.others.tradeoffs import Tradeoffs, by_tradeoffs, read_tradeoffs
from elearn.model.patients import Patient, PatientReader
from elearn.model.recommendations import Recommender
from elearn.model.scorer import Scorer, check_level
from elearn.model.summary import Summary
from elearn.model.tree_text import tree_text
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.results import Coefficient, Notice

_BLOCK = 4096


class FittedModel:
    """Scores patients from a model document. Columns of results follow `document.treatments`."""

    def __init__(self, document: ModelDocument) -> None:
        self.document = document
        self._reader = PatientReader(document)
        self._scorer = Scorer(document)
        self._averager = Averager(document, self._scorer)
        self._outcomes = Outcomes(document) if document.other_outcomes else None
        if self._outcomes:
            net = self._outcomes.adviser(self._outcomes.tradeoffs)
            self._adviser: Adviser = net
            self._net_averager = net.averager
        else:
            self._adviser = Adviser(document, self._scorer, self._averager)
            self._net_averager = self._averager
        self._recommender = Recommender(document, self._adviser)

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Open a stored model, checking all of it."""
        try:
            return cls(ModelDocument.model_validate_json(text, strict=True))
        except ValidationError as error:
            raise InvalidDocumentError(_explain(error)) from None

    def to_json(self) -> str:
        return self.document.model_dump_json()

    def annotated(
        self, *, provenance: Mapping[str, JsonValue], warnings: Iterable[Notice] = ()
    ) -> Self:
        """A copy that also records where its data came from, and what was noticed on the way."""
        noticed = gravest_first([*self.document.warnings, *warnings])
        update = {"provenance": dict(provenance), "warnings": noticed}
        return type(self)(self.document.model_copy(update=update))

    @property
    def gives_effects(self) -> bool:
        """False for methods that learn a rule alone."""
        return self._scorer.gives_effects

    def coefficients(self) -> list[Coefficient]:
        """Each term's part in each arm's effect."""
        return coefficient_table(self.document)

    def rules(self) -> list[str]:
        """A policy tree's if-then rules; empty for other methods."""
        return tree_text(self.document)

    def recommend(
        self,
        covariates: Mapping[str, object],
        *,
        exclude: Collection[object] = (),
        level: float = 0.95,
        reference: object = None,
        tradeoffs: Tradeoffs | None = None,
    ) -> Recommendation:
        """One patient's best allowed treatment, with its confidence, reasons and warnings.

        With a `reference` treatment, each arm also has its `contrast` and `ratio` to that one.
        `tradeoffs` are this patient's own, by the name of each other outcome.
        """
        if tradeoffs:
            own = self._at(tradeoffs)
            return own.recommend(covariates, exclude=exclude, level=level, reference=reference)
        check_level(level)
        patient = self._reader.read(covariates, exclude)
        answer = self._recommender.recommend([patient], level, self._reference(reference))[0]
        if isinstance(answer, InvalidInputError):
            raise answer
        return answer

    def recommend_many(
        self,
        patients: Sequence[Mapping[str, object]],
        *,
        exclude: Sequence[Collection[object]] | None = None,
        level: float = 0.95,
        reference: object = None,
        tradeoffs: Sequence[Tradeoffs | None] | None = None,
    ) -> list[Recommendation | InvalidInputError]:
        """In order. A patient who cannot be read gets an error in place of an answer."""
        check_level(level)
        against = self._reference(reference)
        if exclude is not None and (isinstance(exclude, str) or len(exclude) != len(patients)):
            message = "exclude must hold one list of treatments for each patient."
            raise invalid("invalid_shape", message, parameter="exclude")
        if tradeoffs is not None:
            options = {"level": level, "reference": reference}
            return by_tradeoffs(self._at, patients, exclude, tradeoffs, options)
        read: list[Patient | InvalidInputError] = []
        for covariates, barred in zip(patients, exclude or [()] * len(patients), strict=True):
            try:
                read.append(self._reader.read(covariates, barred))
            except InvalidInputError as error:
                read.append(error.with_traceback(None))
        readable = [each for each in read if isinstance(each, Patient)]
        answers = iter(self._recommender.recommend(readable, level, against) if readable else ())
        return [next(answers) if isinstance(each, Patient) else each for each in read]

    def warm_up(self) -> None:
        """Load or compile now whatever a first answer would, with or without a blank."""
        typical = {each.name: each.typical for each in self.document.covariates}
        self.recommend(typical)
        self._averager.warm_up()

    def advise(
        self,
        codes: Floats,
        doubted: Mask,
        *,
        exclude: Collection[object] = (),
        level: float = 0.95,
        reference: object = None,
        tradeoffs: Tradeoffs | None = None,
    ) -> Advice:
        """Answers as columns, for patients already read. `doubted` rows are `unsupported`."""
        check_level(level)
        allowed = np.isin(np.arange(self._scorer.n_arms), self._reader.allowed(exclude))
        return self._at(tradeoffs)._adviser.advise(
            codes, doubted, allowed[None], level, self._reference(reference)
        )

    def codes(self, X: Any) -> Floats:
        """(n, covariates): each number, or the index of each level, and NaN where missing."""
        return read_table(self._reader.readers, X)

    def merit(self, codes: Floats) -> Floats:
        """(n, K): what the arms are chosen by. Net of costs and trade-offs; larger is better."""
        effects = np.vstack([self._net_averager.scores(each) for each in _blocks(codes)])
        return self._scorer.choice.merit(effects)

    def expected_outcomes(self, codes: Floats) -> Floats | None:
        """(n, K): each arm's mean outcome; None for a model that has no such thing."""
        if not self.gives_effects:
            return None
        parts = [self._averager.expected_outcomes(each) for each in _blocks(codes)]
        return None if parts[0] is None else np.vstack(cast(list[Floats], parts))

    def best_arms(self, X: Any) -> Indices:
        """Each row's recommended treatment, as an index."""
        return best_arms(self.merit(self.codes(X)))

    def effects(self, X: Any) -> Floats:
        """(n, K): each arm's outcome minus the average over arms."""
        self._require_effects()
        return self._scores(self.codes(X))

    def effect_intervals(self, X: Any, level: float = 0.95) -> tuple[Floats, Floats]:
        """The lower and upper ends, each (n, K)."""
        check_level(level)
        self._require_effects()
        if not self._scorer.degrees_of_freedom:
            reasons = (
                each.message for each in self.document.warnings if each.code == Code.NO_INTERVALS
            )
            raise invalid("no_intervals", next(reasons, "This model has no intervals."))
        ends = [self._averager.intervals(each, level) for each in _blocks(self.codes(X))]
        return np.vstack([low for low, _ in ends]), np.vstack([high for _, high in ends])

    def allocate(
        self,
        X: Any,
        *,
        capacity: Mapping[Any, int] | None = None,
        budget: float | None = None,
        prices: Mapping[Any, float] | None = None,
        set_aside: bool = False,
    ) -> Allocation:
        """The treatments with the best expected outcome for a cohort, net of costs, within limits.

        `capacity` counts patients by arm. `budget` is for the whole cohort, at `prices` for each
        patient by arm. An arm that is left out is unlimited, or free. With `set_aside`, rows that
        cannot be read or are `unsupported` get no treatment, and are listed with the reason.
        """
        self._require_effects()
        scarcity = Scarcity.read(self.document.treatments, capacity, budget, prices)
        candidates = read_cohort(self.document, self._scorer, self._adviser, X, set_aside=set_aside)
        return allocate(self.document, candidates, scarcity)

    def gain_curve(self, prices: Mapping[Any, float] | None = None) -> GainCurve | None:
        """The held-out gain against the mean spend; None for a rule without effects.

        Without `prices`, spend is the share of patients given an arm other than the reference.
        """
        return gain_curve(self.document, prices)

    def summary(self) -> Summary:
        """The verdict, warnings, rule and average effects on one page."""
        return Summary.of(self.document)

    def _at(self, tradeoffs: Tradeoffs | None) -> Self:
        """A copy that advises at these trade-offs."""
        if not tradeoffs:
            return self
        own, other = read_tradeoffs(tradeoffs, self.document.others), copy(self)
        assert self._outcomes is not None
        other._adviser = self._outcomes.adviser(own)
        other._recommender = Recommender(self.document, other._adviser)
        return other

    def _reference(self, name: object) -> int | None:
        if name is None:
            return None
        self._require_effects()
        return self._reader.arm(name, "reference")

    def _scores(self, codes: Floats) -> Floats:
        return np.vstack([self._averager.scores(each) for each in _blocks(codes)])

    def _require_effects(self) -> None:
        if not self.gives_effects:
            raise invalid("no_effects", f"{self.document.method} gives a rule but no effects.")


def _blocks(codes: Floats) -> Iterator[Floats]:
    return (codes[start : start + _BLOCK] for start in range(0, max(len(codes), 1), _BLOCK))


def _explain(error: ValidationError) -> str:
    problems = error.errors(include_input=False)
    if any(each["loc"] == ("format_version",) for each in problems):
        return (
            f"This is not a model document of format version {FORMAT_VERSION} or earlier. "
            "If a later release made it, upgrade."
        )
    places = (
        f"{'.'.join(map(str, each['loc'])) or 'document'}: {each['msg']}" for each in problems[:5]
    )
    return f"The model document is invalid. {'; '.join(places)}."
