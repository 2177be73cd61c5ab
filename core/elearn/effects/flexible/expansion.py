"""The terms of one fold's regression, and which of them share a prior."""

from dataclasses import dataclass, field

import numpy as np

from elearn.effects.flexible.fold_rows import FoldRows
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.pieces import Factor, Piece
from elearn.numerics.score_test import screen

_MAX_MAIN_LINES = 200
_MAX_EFFECT_SLOPES = 240


@dataclass
class Expansion:
    """Coefficient j multiplies `pieces[j](x) * (loadings[j] @ [1, coding[A]])`.

    A loading's first entry feeds the treatment-free effect, and the rest feed the coded effects.
    Group g has the prior precision `strength_g * penalty`, whose strength is learned. Group 0,
    the arms' means, has none.
    """

    n_arms: int
    pieces: list[Piece] = field(default_factory=list)
    loadings: list[Floats] = field(default_factory=list)
    groups: list[int] = field(default_factory=list)
    _penalties: list[tuple[int, Floats]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._add([Piece(())], np.eye(self.n_arms), None)

    def add_alone(self, piece: Piece, loading: Floats) -> None:
        """One coefficient, with a prior of its own."""
        self._add([piece], loading[None], None)

    def add_main(self, pieces: list[Piece], penalty: Floats | None = None) -> None:
        """To the treatment-free effect, under one prior."""
        self._add(pieces, np.eye(self.n_arms)[:1], penalty)

    def add_effects(self, pieces: list[Piece], penalty: Floats | None = None) -> None:
        """To every arm's effect, under one prior."""
        self._add(pieces, np.eye(self.n_arms)[1:], penalty)

    def add_lines(self, training: FoldRows, relevance: Floats) -> None:
        """The linear part. Where columns are very many, the most relevant."""
        columns, most = np.arange(1, training.index), _MAX_EFFECT_SLOPES // (self.n_arms - 1)
        self.add_main(_lines(columns, relevance, _MAX_MAIN_LINES))
        self.add_effects(_lines(training.modifiers, relevance, most))

    @property
    def penalty(self) -> Floats:
        penalty = np.eye(len(self.pieces))
        for start, block in self._penalties:
            penalty[start : start + len(block), start : start + len(block)] = block
        return penalty

    def _add(self, pieces: list[Piece], loadings: Floats, penalty: Floats | None) -> None:
        group = self.groups[-1] + 1 if self.groups else 0
        for loading in loadings:
            if penalty is not None:
                self._penalties.append((len(self.pieces), penalty))
            self.pieces += pieces
            self.loadings += [loading] * len(pieces)
            self.groups += [group] * len(pieces)


def marginal_relevance(training: FoldRows, weights: Floats) -> Floats:
    """(inputs,): each one's chi-squared for a line and a bend, in each arm, taken alone."""
    score_contribution = weights * training.less_arm_means(weights)
    by_arm = np.eye(training.n_arms)[training.arm] * score_contribution[:, None]
    bends = np.minimum(np.abs(training.inputs), 2.5)
    probes = (training.inputs, bends - bends.mean(axis=1, keepdims=True))
    each_test = np.array([screen(each.T, arm[:, None]) for each in probes for arm in by_arm.T])
    return np.asarray(each_test.sum(axis=0))


def most_relevant(columns: Indices, relevance: Floats, most: int) -> list[int]:
    """In the columns' own order."""
    return sorted(columns[np.argsort(-relevance[columns], kind="stable")[:most]].tolist())


def _lines(columns: Indices, relevance: Floats, most: int) -> list[Piece]:
    return [Piece((Factor(at, "line"),)) for at in most_relevant(columns, relevance, most)]
