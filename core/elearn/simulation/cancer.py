"""A simulated trial of three cancer therapies. No real patient is behind it."""

import numpy as np
import polars as pl

_THERAPIES = np.array(["chemotherapy", "immunotherapy", "targeted therapy"])


def cancer_trial(n_rows: int = 1500, random_state: int = 0) -> pl.DataFrame:
    """`patient_id`, `therapy`, `months`, `status` (relapse, death or censored) and four covariates.

    By construction immunotherapy suits a high PD-L1 score, and the targeted therapy a tumour with
    the mutation. Older patients and those on chemotherapy are lost to follow-up sooner.
    """
    rng = np.random.default_rng(random_state)
    age = np.clip(rng.normal(64, 10, n_rows), 25, 90).round()
    stage = rng.choice(["II", "III"], n_rows)
    pd_l1 = (100 * rng.beta(0.9, 1.4, n_rows)).round()
    has_mutation = rng.random(n_rows) < 0.35
    arm = rng.integers(0, len(_THERAPIES), n_rows)

    older = (age - 64) / 10
    benefit = np.choose(arm, [0.0, (pd_l1 - 30) / 55, np.where(has_mutation, 1.1, -0.3)])
    hazard = np.exp(0.2 * older + 0.6 * (stage == "III") - benefit) / 45
    event = rng.exponential(1 / hazard)
    lost = rng.exponential(120 * np.exp(-0.5 * older - 0.4 * (arm == 0)))
    censoring = np.minimum(lost, rng.uniform(24, 60, n_rows))
    cause = rng.choice(["relapse", "death"], n_rows, p=[0.75, 0.25])
    return pl.DataFrame(
        {
            "patient_id": [f"SIM-{number:05d}" for number in range(1, n_rows + 1)],
            "therapy": _THERAPIES[arm],
            "months": np.minimum(event, censoring).round(1),
            "status": np.where(event <= censoring, cause, "censored"),
            "age": age.astype(int),
            "stage": stage,
            "pd_l1": pd_l1.astype(int),
            "mutation": np.where(has_mutation, "yes", "no"),
        }
    )
