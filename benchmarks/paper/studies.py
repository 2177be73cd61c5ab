"""Which method runs on which design."""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from elearn import make_learner
from elearn.numerics.arrays import Floats
from elearn.simulation import PaperDesign, Simulated

METHODS: dict[str, dict[str, Any]] = {
    "E": {"method": "e_learning"},
    "E, oracle": {"method": "e_learning"},
    "Q": {"method": "q_learning"},
    "D": {"method": "d_learning"},
    "RD": {"method": "rd_learning"},
    "G": {"method": "g_estimation"},
    "A": {"method": "a_learning"},
    "dWOLS": {"method": "dwols"},
    "Subgroup": {"method": "subgroup_identification"},
    "OWL": {"method": "owl"},
    "RWL": {"method": "rwl"},
    "EARL": {"method": "earl"},
    "Tree": {"method": "policy_tree"},
    "E, MARS": {"method": "e_learning", "variance": "mars"},
    "E, COSSO": {"method": "e_learning", "variance": "cosso"},
}
MULTI_ARM = ("E", "E, oracle", "Q", "D", "RD")
WITHOUT_ORACLE = ("E", "Q", "D", "RD")
_TEST_ROWS = 10_000


class Setting(NamedTuple):
    """By default, the scenario with both faults and a correct propensity model."""

    n: int = 1600
    p: int = 10
    k: int = 3
    misspecified: bool = True
    heteroscedastic: bool = True
    wrong_propensity: bool = False
    shape: str = "linear"
    basis: str = "linear"

    def misclassification(self, method: str, seed: int) -> float:
        design = PaperDesign(
            n_covariates=self.p,
            n_arms=self.k,
            misspecified_treatment_free=self.misspecified,
            heteroscedastic=self.heteroscedastic,
            misspecified_propensity=self.wrong_propensity,
            shape=self.shape,
            seed=seed,
        )
        study, test = design.draw(self.n), design.draw(_TEST_ROWS, random_state=1)
        variances = _oracle_variance(study) if method == "E, oracle" else None
        rule = make_learner(**METHODS[method], preset="paper", basis=self.basis)
        rule.fit(study.X, study.y, treatment=study.treatment, variances=variances)
        return test.misclassification(rule.predict(test.X))


def _oracle_variance(study: Simulated) -> Floats:
    """The noise's variance, plus the squared error of the fitted treatment-free effect."""
    first = make_learner(preset="paper", variance="constant")
    model = first.fit(study.X, study.y, treatment=study.treatment).model_
    names = [each.name for each in model.document.covariates]
    answers = model.recommend_many([dict(zip(names, row, strict=True)) for row in study.X])
    fitted = np.mean(
        [[arm["expected_outcome"] for arm in a["treatments"]] for a in answers], axis=1
    )
    return study.variance + ((fitted - study.treatment_free_effect) ** 2)[:, None]


def optimal_values(designs: int) -> Floats:
    """The best rule's value with two arms, for each draw of the coefficients."""
    tests = (PaperDesign(n_arms=2, seed=seed).draw(_TEST_ROWS) for seed in range(designs))
    return np.array([test.effects.max(axis=1).mean() for test in tests])


@dataclass(frozen=True)
class Study:
    title: str
    settings: dict[str, Setting]
    methods: tuple[str, ...] = MULTI_ARM


def _scenario(wrong_propensity: bool, misspecified: bool, heteroscedastic: bool) -> str:
    faults = ("neither", "heteroscedastic", "misspecified", "both faults")
    return faults[2 * misspecified + heteroscedastic] + ", wrong propensity" * wrong_propensity


SCENARIOS = Study(
    "Eight scenarios (n = 400, p = 10, K = 2)",
    {
        _scenario(wrong, misspecified, noisy): Setting(400, 10, 2, misspecified, noisy, wrong)
        for wrong, misspecified, noisy in product((False, True), repeat=3)
    },
    tuple(METHODS)[:-2],
)
BY_ROWS = Study("n (p = 10, K = 3)", {str(n): Setting(n=n) for n in (100, 200, 400, 800, 1600)})
BY_COVARIATES = Study("p (n = 1600, K = 3)", {str(p): Setting(p=p) for p in (10, 50, 100)})
BY_ARMS = Study("K (n = 1600, p = 10)", {str(k): Setting(k=k) for k in (2, 3, 5, 7)})
VARIANCE_MODELS = Study(
    "Variance models by p (n = 1600, K = 3)",
    BY_COVARIATES.settings,
    ("E", "E, oracle", "E, MARS", "E, COSSO"),
)
NONLINEAR = Study(
    "Nonlinear designs (n = 1600, p = 10, K = 3)",
    {
        f"{shape}, {'heteroscedastic' if noisy else 'constant variance'}, {basis} basis": Setting(
            misspecified=False, heteroscedastic=noisy, shape=shape, basis=basis
        )
        for shape, noisy, basis in product(
            ("cubic", "exponential"), (False, True), ("linear", "cubic")
        )
    },
    WITHOUT_ORACLE,
)
SMALL_TRIAL = Setting(n=100, k=2)
CLEAN_TRIAL = Setting(n=400, misspecified=False, heteroscedastic=False)
OTHERS = Study(
    "Two more settings on which the authors' code was run (p = 10)",
    {"n = 100, K = 2, both faults": SMALL_TRIAL, "n = 400, K = 3, neither": CLEAN_TRIAL},
    ("E",),
)
STUDIES = (SCENARIOS, BY_ROWS, BY_COVARIATES, BY_ARMS, VARIANCE_MODELS, NONLINEAR, OTHERS)
