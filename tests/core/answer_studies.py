"""Trials whose right answers are known, for the tests of one patient's answer."""

import numpy as np
import polars as pl
from scipy.special import expit

USUAL = {"x": 1.0, "twin": 1.0, "noise": 0.0, "sex": "female", "stage": "I", "dose": 1.0}
STAGES = {"I": 0.0, "II": 0.3, "III": -4.0}


def modified_trial(n_rows=4000):
    """Arm 1 adds `1 + 2 x + 1.5 male + stage + dose`. `twin` follows `x`; `dose` is skewed."""
    rng = np.random.default_rng(0)
    x, own, noise = rng.normal(size=(3, n_rows))
    is_male, arm = rng.random((2, n_rows)) < 0.5
    stage = rng.choice([*STAGES], n_rows, p=[0.5, 0.42, 0.08])
    dose = rng.exponential(size=n_rows)
    gain = 1 + 2 * x + 1.5 * is_male + np.array([STAGES[each] for each in stage]) + dose
    sex, twin = np.where(is_male, "male", "female"), 0.95 * x + 0.31 * own
    columns = {"x": x, "twin": twin, "noise": noise, "sex": sex, "stage": stage, "dose": dose}
    y = noise + arm * gain + 0.5 * rng.normal(size=n_rows)
    return pl.DataFrame(columns | {"arm": arm.astype(int), "y": y})


def small_noisy_arm(means=(0.0, 1.0, -0.3)):
    """The last arm has 80 patients, whose outcomes scatter eight times as widely."""
    rng, last = np.random.default_rng(0), len(means) - 1
    arm = rng.permutation(np.repeat(range(len(means)), [500] * last + [80]))
    noise = rng.normal(size=len(arm))
    noise[arm == last] = 8 * (noise[arm == last] - noise[arm == last].mean())
    x = rng.normal(size=len(arm))
    return pl.DataFrame({"x": x, "arm": np.array([*"abcd"])[arm], "y": np.take(means, arm) + noise})


def mortality_trial(n_rows=6000):
    """The drug multiplies the odds of death by 0.55."""
    rng = np.random.default_rng(0)
    age, is_treated = rng.normal(65, 10, n_rows).round(), rng.random(n_rows) < 0.5
    died = rng.random(n_rows) < expit(-1.2 + 0.04 * (age - 65) + np.log(0.55) * is_treated)
    arm = np.where(is_treated, "drug", "placebo")
    return pl.DataFrame(
        {"age": age, "sex": rng.choice(["f", "m"], n_rows), "arm": arm, "y": 1 * died}
    )


def reasons(answer):
    return {each["code"] for each in answer["warnings"]}


def asked_for(answer):
    return {each["covariate"] for each in answer["warnings"] if each["code"] == "decisive_blank"}
