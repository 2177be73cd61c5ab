"""Fully corrective boosting of tree paths, for the treatment-free part and the effects together.

Each round extends some paths by the splits that best follow the residual, refits every weight,
and drops the paths that no longer earn their cost. Ramps let a few paths follow a curve.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from elearn.effects import constants
from elearn.effects.boosted.moves import DEPTH, Moves, distinct, with_each_replaced
from elearn.effects.boosted.splits import Histograms
from elearn.effects.flexible.fold_rows import FoldRows
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.numerics.pieces import Product
from elearn.numerics.stepwise import stepwise

EVERY_ARM = -1
_MAX_ROUNDS = 14
_MAX_PATHS = 120
_PARENTS = 20
_SHORTLIST = 40
_BLOCK = 384  # rows of all the proposals that stay in the processor's cache


class Path(NamedTuple):
    """A product that adds to the outcome under one arm or every arm, and its chi-squared."""

    arm: int
    factors: Product
    evidence: float


@dataclass(frozen=True)
class Found:
    """The paths, and the power and dispersion of the weights that suit their residual."""

    paths: list[Path]
    power: float
    dispersion: float


def search(training: FoldRows) -> Found:
    state, idle = _Search(training), 0
    for done in range(_MAX_ROUNDS):
        idle = idle + 1 if state.advance(done) < constants.PROGRESS else 0
        if idle == 2:
            break
    return state.found()


class _Search:
    def __init__(self, training: FoldRows) -> None:
        self._training, self._bins = training, Histograms.of(training.inputs)
        self._moves = Moves(training, self._bins)
        self._arms = np.arange(training.n_arms)
        self._products = np.zeros((training.n_arms, DEPTH), dtype=np.int64)
        self._evidence = np.zeros(training.n_arms)
        self._residual = training.less_arm_means(training.weights(1.0))
        self._last_tried: dict[bytes, int] = {}
        self._by_arm = np.argsort(training.arm, kind="stable")
        self._inputs_by_arm = training.inputs.take(self._by_arm, axis=1)

    def found(self) -> Found:
        own = zip(self._arms.tolist(), self._products, self._evidence.tolist(), strict=True)
        paths = [Path(arm, self._moves.factors(each), z) for arm, each, z in own if each.any()]
        power = self._training.likeliest_power(self._residual)
        return Found(paths, power, self._dispersion(power))

    def advance(self, done: int) -> float:
        """One round. Returns the fall in chi-squared, net of costs."""
        training, moves = self._training, self._moves
        power = training.likeliest_power(self._residual) if done > 1 else 1.0
        weights = training.weights(power) / self._dispersion(power)
        before, parents, root = self._objective(weights), self._parents(done), np.sqrt(weights)
        values = moves.packed(parents).table(training.inputs)
        splits = self._bins.best(training, values, weights, self._residual)
        near = moves.neighbours(self._products, stride=3 if done % 3 == 2 else 1)
        proposed = np.vstack([self._products, moves.extensions(parents, splits), near])
        arms, products = self._shortlist(*distinct(proposed), root)
        self._select(np.append(self._arms, arms), np.vstack([self._products, products]), root)
        return before - self._objective(weights)

    def _dispersion(self, power: float) -> float:
        training = self._training
        spare = max(1 - len(self._arms) / training.n_rows, 0.2)
        return training.dispersion(training.weights(power), self._residual) / spare

    def _objective(self, weights: Floats) -> float:
        costs = self._moves.costs(self._products, self._arms != EVERY_ARM)
        return float(weights @ self._residual**2 + costs.sum())

    def _parents(self, done: int) -> Indices:
        """The root, then parts of strong paths and plain lines, those that waited longest first."""
        own, lines = self._products, self._moves.lines
        singles = np.zeros((own.size, DEPTH), dtype=np.int64)
        singles[:, 0] = own.ravel()
        parts, places = distinct(np.vstack([own, with_each_replaced(own, 0), singles, lines]))
        strength, each_part = np.full(len(parts), 2.0), self._evidence.repeat(DEPTH)
        evidence = np.concatenate([self._evidence, each_part, each_part])
        np.maximum.at(strength, places[: len(evidence)], evidence)
        waited = done - np.array([self._last_tried.get(part.tobytes(), -4) for part in parts])
        priority = (np.log(2 + strength) * np.minimum(waited, 6)).astype(np.float32)
        priority[~parts.any(axis=1)] = np.inf
        has_room = parts[:, 0] == 0
        parents = parts[has_room][np.argsort(-priority[has_room], kind="stable")[: 1 + _PARENTS]]
        self._last_tried |= {part.tobytes(): done for part in parents}
        return np.asarray(parents)

    def _shortlist(
        self, products: Indices, places: Indices, root: Floats
    ) -> tuple[Indices, Indices]:
        """The paths that would gain most for their cost, each added alone to the present ones.

        Sums are kept by arm, so that one pass serves a product under each arm and under all.
        """
        training, old = self._training, places[: len(self._arms)]
        packed, root = self._moves.packed(products), root[self._by_arm]
        residual = self._residual[self._by_arm] * root
        cross = np.zeros((training.n_arms + 1, len(products), len(old)))  # the last is `EVERY_ARM`
        squares, scores = np.zeros((2, *cross.shape[:2]))
        edges = np.searchsorted(training.arm[self._by_arm], np.arange(training.n_arms + 1))
        for arm, (first, last) in enumerate(pairwise(edges.tolist())):
            present = np.flatnonzero((self._arms == arm) | (self._arms == EVERY_ARM))
            for start in range(first, last, _BLOCK):
                rows = slice(start, min(start + _BLOCK, last))
                values = packed.table(self._inputs_by_arm, rows, root)
                cross[arm][:, present] += values @ values[old[present]].T
                squares[arm] += np.einsum("ij,ij->i", values, values)
                scores[arm] += values @ residual[rows]
        for sums in (cross, squares, scores):
            sums[EVERY_ARM] = sums.sum(axis=0)
        gram = cross[self._arms, old]
        explained = cross @ np.linalg.inv(gram + np.diag(1e-7 * gram.diagonal() + 1e-12))
        rest = squares - np.einsum("aij,aij->ai", explained, cross)
        gain = (scores - explained @ scores[self._arms, old]) ** 2 / np.maximum(
            rest, 1e-3 * squares + 1e-9
        )
        gain[self._arms, old] = 0.0
        gain[:EVERY_ARM] /= self._moves.costs(products, np.array(True))
        gain[EVERY_ARM] /= self._moves.costs(products, np.array(False))
        top = np.argsort(-gain.astype(np.float32), axis=None, kind="stable")[:_SHORTLIST]
        arms, chosen = np.divmod(top[gain.flat[top] > 1e-6], len(products))
        return np.where(arms < training.n_arms, arms, EVERY_ARM), products[chosen]

    def _select(self, arms: Indices, products: Indices, root: Floats) -> None:
        training, packed = self._training, self._moves.packed(products)
        gram = np.zeros((len(arms) + 1,) * 2)  # the outcome's comes last
        scatter, lumpiness = np.zeros((2, len(arms)))
        for rows in training.blocks():
            values = packed.table(training.inputs, rows, root) * _applies(arms, training.arm[rows])
            whole = np.vstack([values, training.outcome[rows] * root[rows]])
            gram += whole @ whole.T
            scores = training.by_patient(values * (self._residual[rows] * root[rows]), rows)
            masses = training.by_patient(values**2, rows)
            scatter += np.einsum("ij,ij->i", scores, scores)
            lumpiness += np.einsum("ij,ij->i", masses, masses)
        squares = gram.diagonal()[:-1] + 1e-12
        costs = self._moves.costs(products, arms != EVERY_ARM)
        # Where residuals are larger than the weights expect, a path needs more evidence.
        dispersion, is_thin = scatter / squares, squares**2 < constants.LEAST_SUPPORT * lumpiness
        raised = np.where(is_thin, 1e12, costs * np.clip(dispersion, 1.0, constants.MAX_DISPERSION))
        most = training.n_arms + min(_MAX_PATHS, training.n_rows // 5)
        chosen = stepwise(gram, np.where(costs < 0, costs, raised), len(self._arms), most)
        slopes = gram[:-1, -1] * chosen
        self._arms, self._products = arms[chosen], products[chosen]
        self._evidence = slopes[chosen] ** 2 / -gram.diagonal()[:-1][chosen]
        kept = self._moves.packed(self._products)
        fitted = (
            slopes[chosen]
            @ (kept.table(training.inputs, rows) * _applies(self._arms, training.arm[rows]))
            for rows in training.blocks()
        )
        self._residual = training.outcome - np.concatenate([*fitted])


def _applies(paths_arms: Indices, rows_arms: Indices) -> Mask:
    """(paths, rows)."""
    return np.asarray((paths_arms[:, None] == rows_arms) | (paths_arms[:, None] == EVERY_ARM))
