"""That a value is blank adjusts for confounding, but modifies the effects only on strong evidence.

Blanks follow a form, a site or a period, and a new patient's blank seldom has the same cause.
"""

from dataclasses import replace

import numpy as np

from elearn.data.sample import Sample
from elearn.effects import constants
from elearn.numerics.coding import interact
from elearn.numerics.moments import Rows
from elearn.numerics.score_test import ScoreTest

_MAX_CELLS = 16_000_000


def with_telling_blanks(sample: Sample) -> Sample:
    """The rule's columns keep a blank indicator only if a score test finds that effects follow it.

    The null is a linear regression on the design, and on the rule's other terms by arm.
    """
    encoding, columns = sample.encoding, sample.encoding.rule_columns
    blanks = [at for at in columns[1:] if encoding.terms[at - 1].source == "missing"]
    if not blanks:
        return sample
    main, by_arm = np.arange(sample.design.shape[1]), np.setdiff1d(columns, blanks)
    if constants.ROWS_PER_COEFFICIENT * len(main) * sample.n_arms > sample.n_patients:
        main, by_arm = np.array([0, *blanks]), by_arm[:1]
    rows = sample.folds.spread(_MAX_CELLS // (len(main) * sample.n_arms))
    design, codes, weight = (
        sample.design[rows],
        sample.coding[sample.arm[rows]],
        sample.weight[rows],
    )
    lines = np.hstack([design[:, main], interact(design[:, by_arm], codes)])
    test = ScoreTest(Rows(lines, sample.outcome[rows], weight), sample.patient[rows])
    p_values = test.p_values(design[:, blanks], codes * weight[:, None])
    idle = np.extract(p_values >= constants.BLANK_FALSE_ALARMS / len(blanks), blanks)
    return replace(sample, encoding=replace(encoding, rule_columns=np.setdiff1d(columns, idle)))
