"""Answers as they are given. Values wait here for a few seconds at most, until they are counted."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Self

from elearn.model.document import ModelDocument
from elearn_service.monitoring.counts import WINDOW, Counts, Covariates, Event, as_blocks


@dataclass
class Tally:
    """`answers` is by arm and confidence."""

    answers: Counter[tuple[str, str]] = field(default_factory=Counter)
    events: Counter[Event] = field(default_factory=Counter)
    patients: list[Covariates] = field(default_factory=list)

    def sampled(self) -> Self:
        """Small enough for a child to hand back, with patients from all over a sorted batch."""
        n_all = len(self.patients)
        n = min(n_all, WINDOW)
        return replace(self, patients=[self.patients[at * n_all // n] for at in range(n)])

    def add(self, other: "Tally") -> None:
        self.answers.update(other.answers)
        self.events.update(other.events)
        self.patients.extend(other.patients)

    def counted(self, model: ModelDocument) -> Counts:
        answers: dict[str, Counter[str]] = {}
        for (arm, confidence), count in self.answers.items():
            answers.setdefault(arm, Counter())[confidence] = count
        blocks = as_blocks(model, self.patients)
        return Counts(answers=answers, events=self.events, blocks=blocks)
