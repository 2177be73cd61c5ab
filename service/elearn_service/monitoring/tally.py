"""Answers as they are given. Values wait here for at most a second, until they are counted."""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from elearn.model.answers import Recommendation
from elearn.model.document import ModelDocument
from elearn_service.monitoring.counts import WINDOW, Counts, Covariates, Event, as_blocks


@dataclass
class Tally:
    """Small whatever was answered, so that a child process can hand it back."""

    answers: Counter[tuple[str, str]] = field(default_factory=Counter)
    events: Counter[Event] = field(default_factory=Counter)
    patients: deque[Covariates] = field(default_factory=lambda: deque(maxlen=WINDOW))

    def note_answer(self, answer: Recommendation) -> None:
        self.answers[answer["recommended"], answer["confidence"]] += 1

    def note_patients(self, patients: Sequence[Covariates]) -> None:
        """From all over a large batch, which may be sorted."""
        n = min(len(patients), WINDOW)
        self.patients.extend(patients[at * len(patients) // n] for at in range(n))

    def add(self, other: "Tally") -> None:
        self.answers.update(other.answers)
        self.events.update(other.events)
        self.patients.extend(other.patients)

    def counted(self, model: ModelDocument) -> Counts:
        answers: dict[str, Counter[str]] = {}
        for (arm, confidence), count in self.answers.items():
            answers.setdefault(arm, Counter())[confidence] = count
        blocks = as_blocks(model, list(self.patients))
        return Counts(answers=answers, events=self.events, blocks=blocks)
