"""Whether what a record says is what a binding looks for: by its code, or failing that by name."""

from collections.abc import Callable, Iterable, Sequence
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

    __slots__ = ("codes", "name", "systems", "words")

    def __init__(self, concepts: Sequence[Concept]) -> None:
        self.name = quoted(concepts[0].name)
        self.codes = frozenset([code for each in concepts for code in each.codes])
        self.systems = frozenset(map(system_of, self.codes))
        self.words = words_of(" ".join([text for each in concepts for text in each.texts]))


@dataclass(frozen=True)
class Wanted:
    """Each of `names` is a set of words."""

    codes: frozenset[str] = frozenset()
    names: frozenset[frozenset[str]] = frozenset()

    @classmethod
    def of(cls, codes: Iterable[str], names: Iterable[str] = ()) -> Self:
        parts = (each.partition("|") for each in codes)
        spelled = (each for system, _, code in parts for each in spellings(system, code))
        return cls(
            frozenset(spelled), frozenset(map(frozenset, filter(None, map(words_of, names))))
        )

    def __or__(self, other: "Wanted") -> "Wanted":
        return Wanted(self.codes | other.codes, self.names | other.names)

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
