"""Fully corrective boosting of tree paths, for the treatment-free part and the effects together.

Each round extends some paths by the splits that best follow the residual, refits every weight,
and drops the paths that no longer earn their cost. Ramps let a few paths follow a curve.
"""

from dataclasses import dataclass
from math import log

import numpy as np

from elearn.effects.boosted.paths import EVERY_ARM, MAX_DEPTH, Moves, Path
from elearn.effects.boosted.splits import Bins
from elearn.effects.flexible.training import Training
from elearn.numerics.arrays import Floats
from elearn.numerics.piece_loops import PackedPieces
from elearn.numerics.pieces import Factor, Piece, Product
from elearn.numerics.stepwise import stepwise

_MAX_ROUNDS = 14
_MAX_PATHS = 120
_PARENTS = 16
_SHORTLIST = 30
_LEAST_SUPPORT = 4.0  # in effective rows
_MAX_DISPERSION = 4.0
_PROGRESS = 3.0
_BLOCK = 512  # rows of all the proposals that stay in the processor's cache


@dataclass(frozen=True)
class Found:
    """The paths, the chi-squared of each, and the weights' power and dispersion that suit them."""

    paths: list[Path]
    evidence: list[float]
    power: float
    dispersion: float


def search(training: Training) -> Found:
    state, idle = _Search(training), 0
    for done in range(_MAX_ROUNDS):
        idle = idle + 1 if state.advance(done) < _PROGRESS else 0
        if idle == 2:
            break
    power = training.likeliest_power(state.residual)
    return Found(state.paths, state.evidence, power, state.dispersion(power))


class _Search:
    def __init__(self, training: Training) -> None:
        self._training, self._bins = training, Bins.of(training.inputs)
        self._moves = Moves(training, self._bins)
        self._last_tried: dict[Product, int] = {}
        self.paths = [Path(arm, ()) for arm in range(training.n_arms)]
        self.evidence = [0.0] * training.n_arms
        self.residual = training.less_arm_means(training.weights(1.0))

    def dispersion(self, power: float) -> float:
        training = self._training
        spare = max(1 - len(self.paths) / training.n_rows, 0.2)
        return training.dispersion(training.weights(power), self.residual) / spare

    def advance(self, done: int) -> float:
        """One round. Returns the fall in chi-squared, net of costs."""
        training, moves = self._training, self._moves
        power = training.likeliest_power(self.residual) if done > 1 else 1.0
        weights = training.weights(power) / self.dispersion(power)
        before = weights @ self.residual**2 + sum(map(moves.cost, self.paths))
        parents = self._parents(done)
        values = PackedPieces.of([*map(Piece, parents)]).table(training.inputs)
        proposed = [
            *moves.extensions(parents, self._bins.best(training, values, weights, self.residual))
        ]
        for path in self.paths:
            proposed += moves.neighbours(path, stride=3 if done % 3 == 2 else 1)
        known = set(self.paths)
        new = [p for p in dict.fromkeys(proposed) if p not in known and moves.is_allowed(p)]
        self._select(self.paths + self._shortlist(new, np.sqrt(weights)), np.sqrt(weights))
        return float(before - weights @ self.residual**2 - sum(map(moves.cost, self.paths)))

    def _parents(self, done: int) -> list[Product]:
        """The root, then parts of strong paths and plain lines, those that waited longest first."""
        strength: dict[Product, float] = {}
        for (_, factors), evidence in zip(self.paths, self.evidence, strict=True):
            parts = [factors, *(factors[:at] + factors[at + 1 :] for at in range(len(factors)))]
            for part in [*parts, *((factor,) for factor in factors)]:
                if 0 < len(part) < MAX_DEPTH:
                    strength[part] = max(strength.get(part, 0.0), evidence)
        for column, cuts in enumerate(self._bins.cuts):
            if cuts:
                strength.setdefault((Factor(column, "line"),), 2.0)

        def priority(part: Product) -> float:
            return -log(2 + strength[part]) * min(done - self._last_tried.get(part, -4), 6)

        parents = sorted(strength, key=priority)[:_PARENTS]
        self._last_tried |= dict.fromkeys(parents, done)
        return [(), *parents]

    def _shortlist(self, new: list[Path], root: Floats) -> list[Path]:
        """Those that would gain most for their cost, each added alone to the present paths."""
        n_old, table = len(self.paths), _Table(self._training, self.paths + new, root)
        cross, squares, pulls = np.zeros((len(table), n_old)), *np.zeros((2, len(table)))
        for start in range(0, len(root), _BLOCK):
            rows = slice(start, start + _BLOCK)
            values = table(rows)
            cross += values @ values[:n_old].T
            squares += np.einsum("ij,ij->i", values, values)
            pulls += values @ (self.residual[rows] * root[rows])
        inverse = np.linalg.inv(cross[:n_old] + np.diag(1e-7 * squares[:n_old] + 1e-12))
        explained = cross[n_old:] @ inverse
        rest = squares[n_old:] - np.einsum("ij,ij->i", explained, cross[n_old:])
        pulls = pulls[n_old:] - explained @ pulls[:n_old]
        gain = pulls**2 / np.maximum(rest, 1e-3 * squares[n_old:] + 1e-9)
        merit = (gain / [*map(self._moves.cost, new)]).astype(np.float32)  # rounding makes no order
        return [new[at] for at in np.argsort(-merit, kind="stable")[:_SHORTLIST]]

    def _select(self, paths: list[Path], root: Floats) -> None:
        training = self._training
        values = _Table(training, paths, root)(slice(None))
        both = np.vstack([values, training.outcome * root])
        gram = both @ both.T
        squares, costs = gram.diagonal()[:-1] + 1e-12, np.array([*map(self._moves.cost, paths)])
        # Where residuals are larger than the weights expect, a path needs more evidence.
        pulls = training.by_patient(values * (self.residual * root))
        dispersion = np.einsum("ij,ij->i", pulls, pulls) / squares
        masses = training.by_patient(values**2)
        is_thin = squares**2 < _LEAST_SUPPORT * np.einsum("ij,ij->i", masses, masses)
        raised = np.where(is_thin, 1e12, costs * np.clip(dispersion, 1.0, _MAX_DISPERSION))
        most = training.n_arms + min(_MAX_PATHS, training.n_rows // 5)
        chosen = stepwise(gram, np.where(costs < 0, costs, raised), len(self.paths), most)
        slopes = gram[:-1, -1] * chosen
        self.paths = [path for path, is_kept in zip(paths, chosen, strict=True) if is_kept]
        self.evidence = (slopes[chosen] ** 2 / -gram.diagonal()[:-1][chosen]).tolist()
        self.residual = training.outcome - slopes @ values / root


class _Table:
    """Paths' values on some rows, times the rows' root weights, and zero under other arms."""

    def __init__(self, training: Training, paths: list[Path], root: Floats) -> None:
        self._inputs = training.inputs
        self._packed = PackedPieces.of([Piece(path.factors) for path in paths])
        self._groups = np.array([path.arm for path in paths], dtype=np.int64) - EVERY_ARM
        self._scales = np.vstack(
            [root, root * (np.arange(training.n_arms)[:, None] == training.arm)]
        )

    def __len__(self) -> int:
        return len(self._groups)

    def __call__(self, rows: slice) -> Floats:
        return self._packed.table(self._inputs, rows, self._scales, self._groups)
