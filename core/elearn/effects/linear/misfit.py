"""A score test for effects that the rule's terms cannot express.

Intervals hold only if the effects have the modelled shape, so evidence against it is a warning.
"""

import numpy as np

from elearn.codes import Code
from elearn.effects import constants
from elearn.effects.linear.equation import Equation
from elearn.numerics.arrays import Floats, Mask
from elearn.numerics.moments import Rows
from elearn.numerics.score_test import ScoreTest
from elearn.results import Notice

_MAX_ROWS = 24_000  # with more, departures too small to matter would be reported
_MAX_CELLS = 16_000_000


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
    for index in np.flatnonzero(p_values < constants.MISFIT_FALSE_ALARMS / len(columns)):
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


def _p_values(equation: Equation, columns: list[int], bends: Mask) -> Floats:
    sample, folds = equation.sample, equation.sample.folds
    most = min(_MAX_ROWS, _MAX_CELLS // (len(equation.moments[0].cross) * sample.n_arms))
    blocks = [folds.rows(fold, most) for fold in range(len(folds))]
    null, rows = Rows.stacked([*map(equation.rows, blocks)]), np.r_[*blocks]
    rows = rows.repeat(len(null.response) // len(rows))
    test, values = ScoreTest(null, sample.patient[rows]), sample.design[np.ix_(rows, columns)]
    # The intercept's instruments are the bare contrasts between arms.
    contrasts = test.instruments[:, : equation.rule_shape[1]]
    return test.p_values(np.where(bends, np.sqrt(1 + values**2), values), contrasts)
