"""One small trial, and the same trial as clinical systems export it."""

import numpy as np
import polars as pl

JOB = {
    "treatment": "arm",
    "outcome": "y",
    "direction": "maximize",
    "covariates": ["age", "sex", "crp"],
    "method": "q_learning",
    "penalty": {"kind": "none"},
}
PATIENT = {"age": 70, "sex": "male", "crp": 3}
ROW = pl.int_range(pl.len())


def trial(n_rows=300, seed=0):
    """Arm B is better for older men."""
    rng = np.random.default_rng(seed)
    age, sex = rng.integers(30, 85, n_rows), rng.choice(["male", "female"], n_rows)
    arm, crp = rng.choice(["A", "B"], n_rows), rng.lognormal(1, 0.8, n_rows).round(1)
    y = (arm == "B") * ((age - 55) / 20 + (sex == "male") - 0.5) + rng.normal(size=n_rows)
    return pl.DataFrame({"age": age, "sex": sex, "crp": crp, "arm": arm, "y": y.round(2)})


def changed(table, name, value, rows):
    return table.with_columns(pl.when(rows).then(pl.lit(value)).otherwise(name).alias(name))


def adam(table):
    """A row for each patient and parameter, with `y` as the `AVAL` of `SCORE`."""
    table = table.with_columns(USUBJID=pl.format("01-{}", 1000 + ROW))
    score = table.with_columns(PARAMCD=pl.lit("SCORE"), AVAL=pl.col("y").cast(pl.String))
    colour = table.with_columns(PARAMCD=pl.lit("COLOUR"), AVAL=pl.lit("clear"))
    pulse = table.with_columns(PARAMCD=pl.lit("PULSE"), AVAL=(60 + ROW % 31).cast(pl.String))
    return pl.concat([pulse, colour, score]).drop("y").sort("USUBJID", maintain_order=True)


def redcap(table, **visits):
    """The arm and covariates at baseline, `y` at month 6, and these columns at further visits."""
    table = table.with_columns(record_id=ROW + 1)
    rows = {"baseline": table.drop("y"), "month_6": table.select("record_id", "y")}
    rows |= {name: table.select("record_id", columns) for name, columns in visits.items()}
    named = [each.with_columns(redcap_event_name=pl.lit(name)) for name, each in rows.items()]
    return pl.concat(named, how="diagonal").sort("record_id", maintain_order=True)
