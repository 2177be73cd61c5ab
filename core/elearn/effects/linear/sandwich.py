"""The unpenalized refit and its HC3 covariance, clustered by patient."""

import numpy as np

from elearn.effects.linear.equation import Equation
from elearn.effects.linear.refit import Refit
from elearn.numerics.arrays import Floats
from elearn.numerics.moments import total

MAX_COEFFICIENTS = 1500  # the stored covariance grows with their square
_SPARE_PATIENTS_PER_ARM = 3
_NUDGE = 1 + 1e-8  # keeps a patient who alone decides a coefficient from dividing by zero


class TooFewRowsError(Exception):
    """The refit cannot be trusted; the message says why."""


def sandwich(equation: Equation) -> Refit:
    """Sums the squared shifts that leaving out each patient would cause."""
    sample, whole = equation.sample, total(equation.moments)
    _require_enough_rows(equation, whole.gram)
    inverse = np.asarray(np.linalg.inv(whole.gram), dtype=float)
    solution = inverse @ whole.cross

    def scatter(block: slice) -> Floats:
        rows = equation.rows(block)
        right = rows.regressors
        left = (right if rows.instruments is None else rows.instruments) * rows.weight[:, None]
        residual = rows.response - right @ solution
        per_row = len(residual) // (block.stop - block.start)
        sizes = sample.by_patient(np.full(block.stop - block.start, per_row), block).astype(int)
        if (sizes == 1).all():
            influence = left @ inverse.T
            leverage = np.einsum("ij,ij->i", right, influence)
            shifts = influence * (residual / (_NUDGE - leverage))[:, None]
        else:
            ends = np.cumsum(sizes)
            members = [ends[sizes == size, None] - 1 - np.arange(size) for size in np.unique(sizes)]
            scores = np.vstack([_scores(left[m], right[m], residual[m], inverse) for m in members])
            shifts = scores @ inverse.T
        # Summed as squares, the covariance stays positive however ill-conditioned the equation is.
        own = np.ascontiguousarray(shifts[:, : equation.rule_size])
        return np.asarray(own.T @ own)

    by_fold = sample.folds.map(lambda fold: sum(map(scatter, sample.patient_blocks(fold))))
    covariance = np.asarray(sum(by_fold))
    return Refit(equation.rule(solution), covariance, sample.n_patients - len(solution))


def _scores(left: Floats, right: Floats, residual: Floats, inverse: Floats) -> Floats:
    """Scores (patients, d) as if each patient, of (patients, rows, d), had been left out."""
    n_rows, width = left.shape[1:]
    across = left.transpose(0, 2, 1)
    if n_rows <= width:
        hat = right @ inverse @ across
        scores = across @ np.linalg.solve(_NUDGE * np.eye(n_rows) - hat, residual[..., None])
    else:
        hat = across @ right @ inverse
        scores = np.linalg.solve(_NUDGE * np.eye(width) - hat, across @ residual[..., None])
    return np.asarray(scores[..., 0])


def _require_enough_rows(equation: Equation, gram: Floats) -> None:
    sample, n_terms = equation.sample, equation.rule_shape[0]
    advice = "Use fewer modifiers, or a simpler basis."
    if equation.rule_size > MAX_COEFFICIENTS:
        raise TooFewRowsError(
            f"No intervals: the rule has {equation.rule_size} coefficients, and intervals are "
            f"computed for at most {MAX_COEFFICIENTS}. {advice}"
        )
    smallest, needed = int(sample.patients_per_arm.min()), n_terms + _SPARE_PATIENTS_PER_ARM
    if smallest < needed or sample.n_patients < 2 * len(gram):
        raise TooFewRowsError(
            f"No intervals: there are too few patients for {len(gram)} coefficients. They need "
            f"{2 * len(gram)} in all and {needed} in each arm, and there are {sample.n_patients}, "
            f"with {smallest} in the smallest arm. {advice}"
        )
    if not np.linalg.cond(gram) < 1e11:
        raise TooFewRowsError(
            "No intervals: within some arm the covariates do not vary enough to tell their "
            f"effects apart. {advice}"
        )


def precision_gain(unweighted: Equation, refit: Refit) -> float | None:
    """The effects' variance under the unweighted equation over the refit's, averaged over rows."""
    sample = unweighted.sample
    try:
        plain = sandwich(unweighted)
    except TooFewRowsError:
        return None
    terms = sample.rule_terms(sample.folds.spread(20_000))
    spread = np.kron(terms.T @ terms, np.eye(sample.n_arms - 1))
    fitted = float(np.sum(spread * refit.covariance))
    return float(np.sum(spread * plain.covariance)) / fitted if fitted > 0 else None
