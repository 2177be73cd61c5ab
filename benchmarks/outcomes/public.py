"""Jobs on public trials, and their known answers from R's `glm` and survival package."""

from typing import Any

_DEATHS = (
    *("heart or vascular", "cerebrovascular", "pulmonary embolus", "other ca"),
    *("respiratory disease", "other specific non-ca", "unspecified non-ca", "unknown cause"),
)
BYAR: dict[str, Any] = {
    "treatment": "rx",
    "outcome": "dtime",
    "direction": "maximize",
    "covariates": ["stage", "age", "wt", "hx", "hg", "sz", "sg", "bm"],
    "propensity": {"kind": "randomized"},
    "survival": {
        "status": "status",
        "event": ["dead - prostatic ca"],
        "competing": [f"dead - {cause}" for cause in _DEATHS],
        "horizon": 60,
        "measure": "survival_probability",
    },
}
# Aalen-Johansen's risks of prostate cancer and of other deaths, each with its standard error.
BYAR_RISKS = {
    "placebo": [0.2756, 0.0396, 0.4503, 0.0451],
    "0.2 mg estrogen": [0.3262, 0.0424, 0.4146, 0.0446],
    "1.0 mg estrogen": [0.1856, 0.0351, 0.3651, 0.0429],
    "5.0 mg estrogen": [0.2154, 0.0377, 0.5100, 0.0453],
}
CGD: dict[str, Any] = {
    "treatment": "treat",
    "outcome": "tstop",
    "direction": "maximize",
    "covariates": ["sex", "age", "inherit", "propylac"],
    "patient_id": "id",
    "propensity": {"kind": "randomized"},
    "survival": {"status": "status", "event": ["1"], "start": "tstart", "horizon": 300},
}
CGD_DAYS = {"placebo": (225.94, 13.27), "rIFN-g": (273.26, 7.51)}
CGD_RATE_RATIO = 0.349
HEART: dict[str, Any] = {
    "treatment": "transplant",
    "outcome": "stop",
    "direction": "maximize",
    "covariates": ["age", "year", "surgery"],
    "patient_id": "id",
    "survival": {"status": "event", "event": ["1"], "start": "start"}
    | {"landmark": 30, "horizon": 365},
}
JASA: dict[str, Any] = {
    "treatment": "transplant",
    "outcome": "futime",
    "direction": "maximize",
    "covariates": ["age", "surgery"],
    "survival": {"status": "fustat", "event": ["1"], "treated_at": "wait.time"}
    | {"landmark": 30, "horizon": 365},
}
