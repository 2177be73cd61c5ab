"""A simulated observational study of four diabetes therapies. No real patient is behind it."""

import numpy as np
import polars as pl
from scipy.special import softmax

from elearn.simulation.paper import draw_arms

_THERAPIES = np.array(["basal insulin", "DPP-4 inhibitor", "GLP-1 agonist", "SGLT2 inhibitor"])


def diabetes_study(n_rows: int = 2000, random_state: int = 0) -> pl.DataFrame:
    """`patient_id`, `therapy`, `hba1c_change` (points, lower is better) and eight covariates.

    By construction insulin suits a high HbA1c, the DPP-4 inhibitor older patients, the GLP-1
    agonist women and a high BMI, and the SGLT2 inhibitor good kidney function.
    """
    return diabetes_study_and_truth(n_rows, random_state)[0]


def diabetes_study_and_truth(
    n_rows: int = 2000, random_state: int = 0, *, has_gaps: bool = True
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The study, and what each therapy would add to each patient's outcome, a column for each."""
    rng = np.random.default_rng(random_state)
    age = np.clip(rng.normal(61, 11, n_rows), 25, 90).round()
    is_female = rng.random(n_rows) < 0.45
    bmi = np.clip(rng.lognormal(np.log(31), 0.17, n_rows), 18, 60).round(1)
    hba1c = (6.8 + rng.gamma(3.0, 0.65, n_rows)).round(1)
    egfr = np.clip(rng.normal(85 - 0.8 * (age - 61), 16), 20, 140).round()
    years = rng.gamma(2.5, 0.05 * age).round(1)
    smoking = rng.choice(["never", "former", "current"], n_rows, p=[0.5, 0.33, 0.17])
    hdl = np.clip(rng.normal(1.1 + 0.2 * is_female, 0.25), 0.4, None).round(2)

    older, heavier, higher, filtering = (
        (age - 61) / 11,
        (bmi - 31) / 5.5,
        hba1c - 8.7,
        (egfr - 85) / 18,
    )
    preference = [0.4 * higher, 0.35 * older, 0.45 * heavier, 0.35 * filtering]
    arm = draw_arms(softmax(np.column_stack(preference), axis=1), rng)
    effects = np.column_stack(
        [
            -0.05 - 0.3 * higher,
            0.2 - 0.2 * older + 0.1 * heavier,
            -0.25 * heavier - 0.25 * is_female,
            -0.3 * filtering,
        ]
    )
    treatment_free = (
        -0.9 - 0.35 * higher - 0.05 * higher**2 + 0.015 * years + 0.15 * (smoking == "current")
    )
    noise = 0.6 * np.exp(0.25 * higher) * rng.normal(size=n_rows)
    change = treatment_free + effects[np.arange(n_rows), arm] + noise

    def with_gaps(values: np.ndarray, share: float) -> pl.Series:
        return pl.Series(values).scatter(
            np.flatnonzero(rng.random(n_rows) < share * has_gaps), None
        )

    study = pl.DataFrame(
        {
            "patient_id": [f"SIM-{number:05d}" for number in range(1, n_rows + 1)],
            "therapy": _THERAPIES[arm],
            "hba1c_change": change.round(2),
            "age": age.astype(int),
            "sex": np.where(is_female, "female", "male"),
            "bmi": with_gaps(bmi, 0.04),
            "hba1c": hba1c,
            "egfr": egfr.astype(int),
            "diabetes_years": years,
            "smoking": with_gaps(smoking, 0.06),
            "hdl": with_gaps(hdl, 0.15),
        }
    )
    return study, pl.DataFrame(effects, _THERAPIES.tolist(), orient="row")
