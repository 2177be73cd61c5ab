"""What a risk score is fitted to: a likelihood in which each arm has a baseline of its own."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from elearn.numerics.arrays import Floats, Indices, Mask

MAX_SCORE = 12.0  # keeps a risk finite where the covariates decide who is at it


class Fit(NamedTuple):
    """The weighted negative log-likelihood, with its derivatives by each score (rows, periods)."""

    loss: float
    descent: Floats
    curvature: Floats


class Likelihood(Protocol):
    """Scores are (rows, periods). The baselines are those that suit the scores and weights best."""

    @property
    def at_risk(self) -> Mask:
        """Which scores matter."""

    @property
    def n_cases(self) -> int:
        """How many rows have the rare result, which limits what can be learned."""

    def __call__(self, scores: Floats, weight: Floats) -> Fit: ...


@dataclass(frozen=True)
class CrossFitting:
    """A likelihood on some of a sample's rows, with the weights that leave each fold out."""

    likelihood: Likelihood
    arm: Indices  # (m,)
    weight: Floats  # (m,)
    training: Floats  # (folds, m)

    def held_out_loss(self, fold: int, scores: Floats) -> float:
        """What the fold's rows add to the loss; alone they could not place the baselines."""
        whole = self.likelihood(scores, self.weight).loss
        return whole - self.likelihood(scores, self.training[fold]).loss


def bounded(scores: Floats) -> Floats:
    return np.clip(scores, -MAX_SCORE, MAX_SCORE)
