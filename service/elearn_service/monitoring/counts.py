"""All that is kept of a model's use. Covariates are counted one at a time, in coarse bins."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel

from elearn.features.reading import CovariateReader
from elearn.model.document import ModelDocument
from elearn.numerics.arrays import Floats

# Drift is judged on the latest patients only, or a long quiet past would hide it.
WINDOW = 400
_BLOCK = 50

Event = Literal["card", "unanswered"]
Covariates = Mapping[str, object]


class Block(BaseModel):
    """Consecutive patients: how many fell in each bin of each covariate."""

    n: int
    bins: dict[str, list[int]]

    def __add__(self, other: "Block") -> "Block":
        bins = {
            name: [mine + theirs for mine, theirs in zip(counts, other.bins[name], strict=True)]
            for name, counts in self.bins.items()
        }
        return Block(n=self.n + other.n, bins=bins)


class Counts(BaseModel):
    """`answers` is by arm and then confidence. `blocks` run from old to new."""

    answers: dict[str, Counter[str]] = {}
    events: Counter[Event] = Counter()
    blocks: list[Block] = []

    def add(self, other: Self) -> None:
        for arm, by_confidence in other.answers.items():
            self.answers.setdefault(arm, Counter()).update(by_confidence)
        self.events.update(other.events)
        blocks = self.blocks
        for block in other.blocks:
            fits = blocks and blocks[-1].n + block.n <= _BLOCK
            blocks.append(blocks.pop() + block if fits else block)
        while sum(each.n for each in blocks[1:]) >= WINDOW:
            del blocks[0]

    def recent(self) -> Block | None:
        return sum(self.blocks[1:], self.blocks[0]) if self.blocks else None


def as_blocks(model: ModelDocument, patients: Sequence[Covariates]) -> list[Block]:
    """Of patients whom the model has answered. None for a model without a distribution."""
    if model.distribution is None or not patients:
        return []
    readers = {each.name: CovariateReader(each) for each in model.covariates}
    columns = [
        (each, _codes(readers[each.covariate], patients)) for each in model.distribution.histograms
    ]
    return [
        Block(
            n=len(patients[at : at + _BLOCK]),
            bins={
                each.covariate: each.count(codes[at : at + _BLOCK]).tolist()
                for each, codes in columns
            },
        )
        for at in range(0, len(patients), _BLOCK)
    ]


def _codes(reader: CovariateReader, patients: Sequence[Covariates]) -> Floats:
    return np.array([reader.read(each[reader.name]) for each in patients])
