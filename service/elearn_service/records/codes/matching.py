"""Whether what a record says is what a binding looks for: by its code, or failing that by name."""

from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Self

from elearn_service.records.codes.words import bears, words_of
from elearn_service.records.fhir.datatypes import Concept
from elearn_service.records.fhir.systems import spellings, system_of
from elearn_service.records.gaps import quoted


class Match(IntEnum):
    """From the least that is known."""

    INCOMPARABLE = 0  # it has no code in any system that is listed, and so could mean anything
    OTHER = 1
    NAMED = 2
    LISTED = 3


class Term:
    """A record's codes and words for one thing. Orders of one Medication share theirs."""

    __slots__ = ("_first", "_name", "codes", "systems", "words")

    def __init__(self, concepts: Sequence[Concept], unspecific: Set[str] = frozenset()) -> None:
        """`unspecific` codes name no one thing, and are left out."""
        codes: list[str] = []
        texts = []
        for concept in concepts:
            texts.append(concept.text)
            for coding in concept.coding:
                codes += spellings(coding.system, coding.code)
                texts.append(coding.display)
        self.codes = set(codes) - unspecific
        self.systems = set(map(system_of, self.codes))
        self.words = words_of(" ".join(texts))
        self._first, self._name = concepts[0], ""

    @property
    def name(self) -> str:
        self._name = self._name or quoted(self._first.name)
        return self._name


@dataclass(frozen=True)
class Wanted:
    """Each of `names` is a set of words. Each of `classes` stands for the codes below it too."""

    codes: frozenset[str] = frozenset()
    names: frozenset[frozenset[str]] = frozenset()
    classes: tuple[str, ...] = ()

    @classmethod
    def of(cls, codes: Iterable[str], names: Iterable[str] = ()) -> Self:
        parts = (each.partition("|") for each in codes)
        spelled = (each for system, _, code in parts for each in spellings(system, code))
        return cls(
            frozenset(spelled), frozenset(map(frozenset, filter(None, map(words_of, names))))
        )

    def __or__(self, other: "Wanted") -> "Wanted":
        return Wanted(
            self.codes | other.codes, self.names | other.names, self.classes + other.classes
        )

    def __bool__(self) -> bool:
        return bool(self.codes or self.names)

    def comparer(self) -> Callable[[Sequence[Term]], Match]:
        """For the entries of one list. It remembers, since one large term may be in them all."""
        known: dict[Term, Match] = {}

        def compare(terms: Sequence[Term]) -> Match:
            closest = Match.INCOMPARABLE
            for term in terms:
                if (match := known.get(term)) is None:
                    match = known[term] = self._match(term)
                if match > closest:
                    closest = match
            return closest

        return compare

    def _match(self, term: Term) -> Match:
        if not self.codes.isdisjoint(term.codes):
            return Match.LISTED
        if self.classes and any(code.startswith(self.classes) for code in term.codes):
            return Match.LISTED
        if not self._keywords.isdisjoint(term.words):
            for keyword in self._keywords.intersection(term.words):
                if any(bears(term.words, name) for name in self._names_by_keyword[keyword]):
                    return Match.NAMED
        is_comparable = not self._systems.isdisjoint(term.systems) if self.codes else term.words
        return Match.OTHER if is_comparable else Match.INCOMPARABLE

    @cached_property
    def _systems(self) -> frozenset[str]:
        return frozenset(map(system_of, self.codes))

    @cached_property
    def _names_by_keyword(self) -> dict[str, list[frozenset[str]]]:
        """By its longest word, which is seldom a common one."""
        names: dict[str, list[frozenset[str]]] = {}
        for name in self.names:
            names.setdefault(max(name, key=len), []).append(name)
        return names

    @cached_property
    def _keywords(self) -> frozenset[str]:
        return frozenset(self._names_by_keyword)
