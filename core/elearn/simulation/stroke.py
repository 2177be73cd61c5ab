"""A simulated trial of an anticoagulant after a stroke. No real patient is behind it."""

import numpy as np
import polars as pl
from scipy.special import expit

_DOSES = np.array(["none", "low dose", "high dose"])


def stroke_trial(n_rows: int = 12_000, random_state: int = 0) -> pl.DataFrame:
    """`patient_id`, `heparin`, the yes/no outcomes `stroke` and `bleed`, and four covariates.

    By construction each dose multiplies everyone's odds alike: down for a stroke, up for a bleed.
    Strokes follow atrial fibrillation and blood pressure, and bleeds age and poor kidney function.
    """
    rng = np.random.default_rng(random_state)
    age = np.clip(rng.normal(70, 11, n_rows), 30, 98).round()
    systolic = np.clip(rng.normal(155, 25, n_rows), 90, 250).round()
    egfr = np.clip(rng.normal(72 - 0.5 * (age - 70), 18), 10, 130).round()
    has_fibrillation = rng.random(n_rows) < 0.3
    dose = rng.integers(0, len(_DOSES), n_rows)

    stroke = -2.4 + 1.6 * has_fibrillation + 0.018 * (systolic - 155) - 0.45 * dose
    bleed = -4.0 + 0.04 * (age - 70) - 0.04 * (egfr - 72) + 0.65 * dose
    return pl.DataFrame(
        {
            "patient_id": [f"SIM-{number:05d}" for number in range(1, n_rows + 1)],
            "heparin": _DOSES[dose],
            "stroke": 1 * (rng.random(n_rows) < expit(stroke)),
            "bleed": 1 * (rng.random(n_rows) < expit(bleed)),
            "age": age.astype(int),
            "systolic": systolic.astype(int),
            "egfr": egfr.astype(int),
            "fibrillation": np.where(has_fibrillation, "yes", "no"),
        }
    )
