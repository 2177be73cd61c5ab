"""What a table's other columns say about its outcome, as in CDISC ADaM and REDCap."""

import re
from collections.abc import Iterable, Iterator

import polars as pl

from elearn.codes import Code
from elearn.features.naming import name_words
from elearn.results import Notice
from elearn_service.studies.spec import StudySpec
from elearn_service.tables.labels import as_labels
from elearn_service.tables.profile import TableProfile
from elearn_service.tables.wording import quote, quote_all

# Matched against a name's words, in lower case and joined by spaces.
PARAMETER = re.compile(r"param(cd|n|eter)?|\w{2}testcd|(lb|vs|eg|qs)test|outcome name|analyte")
VISIT = re.compile(r"a?visit( name)?|(redcap )?event name|time ?point|atpt")
BEFORE_TREATMENT = r"(?i)^(baseline|screening|enrol|pre[ _-]?(dose|treatment))"
CENSORING = re.compile(r"(.+ )?(cnsr|cens|censor(ed|ing)?)\d?( .+)?")
STATUS = re.compile(r"(.+ )?(fu)?(stat|status|event|death|dead|died)(fl)?")
TIME = re.compile(
    r"(.* )?(\w*time|tt[edp]|tstop|surv(ival)?|os|[pdre]fs|follow ?up|fu)"
    r"( (days|weeks|months|years))?"
    r"|days|weeks|months|years|(time|days|weeks|months|years) to .+"
)


def layout_columns(names: Iterable[str], pattern: re.Pattern[str]) -> list[str]:
    """The shortest name first, which puts `PARAM` before `PARAMCD`."""
    return sorted((name for name in names if pattern.fullmatch(name_words(name))), key=len)


def layout_notices(rows: pl.DataFrame, profile: TableProfile, spec: StudySpec) -> Iterator[Notice]:
    """For the rows that are used."""
    others = [name for name in rows.columns if name not in (spec.treatment, spec.outcome)]
    for name in layout_columns(others, PARAMETER)[::-1]:
        if len(levels := _levels(rows[name])) > 1:
            yield _mixed(Code.SEVERAL_PARAMETERS, spec, name, levels, "different measurements")
            break
    for name in layout_columns((each for each in others if each not in spec.covariates), VISIT):
        if len(levels := _levels(rows[name])) > 1 and levels.str.contains(BEFORE_TREATMENT).any():
            yield _mixed(
                Code.SEVERAL_VISITS, spec, name, levels, "visits before and after treatment"
            )
            break
    yield from _censoring(profile, spec)


def _levels(column: pl.Series) -> pl.Series:
    return as_labels(column.drop_nulls().unique(maintain_order=True).head(100))


def _mixed(code: Code, spec: StudySpec, name: str, levels: pl.Series, what: str) -> Notice:
    message = (
        f"The outcome {quote(spec.outcome)} pools {what}: {quote(name)} is {quote_all(levels)}. "
        f'Keep one with `where`, as in {{"{name}": ["{levels[-1]}"]}}.'
    )
    return Notice(code=code, message=message)


def _censoring(profile: TableProfile, spec: StudySpec) -> Iterator[Notice]:
    """Where the outcome is one half of a time to an event, and the table has the other."""
    columns = [each for each in profile.columns if each.name != spec.treatment]
    flags = [each.name for each in columns if 2 <= each.n_distinct <= 5]
    amounts = [
        each.name
        for each in columns
        if each.type == "numeric" and each.n_distinct > 5 and each.name not in spec.covariates
    ]
    times, statuses = layout_columns(amounts, TIME), layout_columns(flags, CENSORING)
    if statuses:  # ADaM calls every kind of result AVAL
        times += [name for name in amounts if name.upper() == "AVAL"]
    # A covariate called status is a baseline, such as smoking status.
    statuses += layout_columns((name for name in flags if name not in spec.covariates), STATUS)
    if spec.survival is not None or spec.exposure is not None or not (times and statuses):
        return
    if spec.outcome in times:
        time, status = spec.outcome, statuses[0]
        harm = "Censored times were used as if the event had happened"
    elif spec.outcome in statuses:
        time, status = times[0], spec.outcome
        harm = "A patient who left early counted as free of the event"
    else:
        return
    yield Notice(
        code=Code.CENSORING_IGNORED,
        message=f"{quote(time)} looks like a time to an event, and {quote(status)} like whether it "
        f"was seen. {harm}, which can bias the effects. Make {quote(time)} the outcome, with "
        f"{quote(status)} as the `status` of the job's `survival`.",
    )
