"""A score test for effects that the rule's terms cannot express.

Intervals hold only if the effects have the modelled shape, so evidence against it is a warning.
"""

import numpy as np
from scipy.special import chdtrc

from elearn.codes import Code
from elearn.effects.linear.equation import Equation
from elearn.numerics.arrays import Floats
from elearn.numerics.coding import interact
from elearn.numerics.moments import total
from elearn.results import Notice

_MAX_ROWS = 24_000  # with more, departures too small to matter would be reported
_FALSE_ALARMS = 0.01


def misfit_warnings(equation: Equation, *, try_bends: bool = True) -> list[Notice]:
    """Try each covariate that the rule may not use, and a bend in each number that it does."""
    sample = equation.sample
    terms, in_rule = sample.encoding.terms, set(sample.encoding.rule_columns.tolist())
    curved = {term.covariate for term in terms if term.curve}
    columns = [
        at
        for at, term in enumerate(terms, start=1)
        if not sample.encoding.covariates[term.covariate].modifier
        or (try_bends and at in in_rule and term.source == "value" and term.covariate not in curved)
    ]
    if not columns:
        return []
    bends = np.array([column in in_rule for column in columns])
    p_values = _p_values(equation, columns, bends)
    warnings = {}
    for index in np.flatnonzero(p_values < _FALSE_ALARMS / len(columns)):
        name = sample.encoding.covariates[terms[columns[index] - 1].covariate].name
        finding, remedy = (
            (f"do not follow a straight line in {name!r}", 'basis "spline"')
            if bends[index]
            else (f"depend on {name!r}, which the rule may not use", "adding it to the modifiers")
        )
        message = (
            f"The treatments' effects {finding}. The estimates are then an average, and "
            f"their intervals may miss for some patients. Consider {remedy}."
        )
        warnings[name] = Notice(code=Code.EFFECT_MODEL_MISFIT, message=message, covariate=name)
    return list(warnings.values())


def _p_values(equation: Equation, columns: list[int], bends: np.ndarray) -> Floats:
    sample, width = equation.sample, equation.rule_shape[1]
    folds = range(len(sample.folds))
    blocks = [block for fold in folds for block in sample.folds.blocks(fold, _MAX_ROWS)]

    def parts(block: slice) -> tuple[Floats, Floats, Floats, Floats]:
        rows = equation.rows(block)
        right = rows.regressors
        left = (right if rows.instruments is None else rows.instruments) * rows.weight[:, None]
        values = sample.design[block][:, columns]
        probes = np.where(bends, np.sqrt(1 + values**2), values)
        probes = np.repeat(probes, len(left) // len(probes), axis=0)
        # The intercept's instruments are the bare contrasts between arms.
        return interact(probes, left[:, :width]), left, right, rows.response

    used = total(sample.moments(equation.unweighed, _MAX_ROWS))
    inverse = np.linalg.pinv(used.gram, rcond=1e-13)
    explained = sum(probes.T @ right for probes, _, right, _ in map(parts, blocks)) @ inverse
    sums, scatter = np.zeros((len(columns), width)), np.zeros((len(columns), width, width))
    size = np.zeros(len(columns))
    for block in blocks:
        probes, left, right, response = parts(block)
        residual = (response - right @ (inverse @ used.cross))[:, None]
        shape = (block.stop - block.start, -1, len(columns), width)
        size += ((probes * residual) ** 2).reshape(shape).sum(axis=(0, 1, 3))
        scores = ((probes - left @ explained.T) * residual).reshape(shape).sum(axis=1)
        scores = sample.by_patient(scores, block)
        sums += scores.sum(axis=0)
        scatter += np.einsum("nca,ncb->cab", scores, scores)
    # The ridge silences probes that the rule already spans, such as a bend in a yes/no number.
    scatter += (1e-9 * size + 1e-300)[:, None, None] * np.eye(width)
    statistics = np.einsum("ca,ca->c", sums, np.linalg.solve(scatter, sums[..., None])[..., 0])
    return np.asarray(chdtrc(width, statistics))
