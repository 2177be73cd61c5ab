"""What a table's other columns say about its outcome, as in CDISC ADaM and REDCap."""

import re
from collections.abc import Iterable, Iterator

import polars as pl

from elearn.features.naming import name_words
from elearn.results import Notice
from elearn_service.studies.spec import StudySpec
from elearn_service.tables.labels import as_labels
from elearn_service.tables.profile import TableProfile
from elearn_service.tables.wording import quote, quote_all

# Matched against a name's words, in lower case and joined by spaces.
PARAMETER = re.compile(r"param(cd|eter)?|\w{2}test(cd)?|endpoint|outcome (name|type)|analyte")
VISIT = re.compile(r"a?visit( name)?|(redcap )?event name|time ?point|atpt")
BEFORE_TREATMENT = r"(?i)^(baseline|screening|enrol|pre[ _-]?(dose|treatment))"
CENSORING = re.compile(r"(.+ )?(cnsr|cens|censor(ed|ing)?)( .+)?")
STATUS = re.compile(r"(.+ )?(fu)?(stat|status|event|death|dead|died)")
TIME = re.compile(
    r"(.* )?(\w*time|tte|surv(ival)?|os|[pdre]fs|follow ?up|fu)( (days|weeks|months|years))?"
    r"|days|weeks|months|years|(time|days|weeks|months|years) to .+"
)


def layout_columns(names: Iterable[str], pattern: re.Pattern[str]) -> list[str]:
    """The shortest name first, which puts `PARAM` before `PARAMCD`."""
    return sorted((name for name in names if pattern.fullmatch(name_words(name))), key=len)


def layout_notices(rows: pl.DataFrame, profile: TableProfile, spec: StudySpec) -> Iterator[Notice]:
    """For the rows that are used."""
    others = [name for name in rows.columns if name not in (*spec.covariates, spec.treatment)]
    for name in layout_columns(others, PARAMETER)[::-1]:
        if len(levels := _levels(rows[name])) > 1:
            yield _mixed("several_parameters", spec, name, levels, "different measurements")
            break
    for name in layout_columns(others, VISIT):
        if len(levels := _levels(rows[name])) > 1 and levels.str.contains(BEFORE_TREATMENT).any():
            yield _mixed("several_visits", spec, name, levels, "visits before and after treatment")
            break
    yield from _censoring(profile, spec)


def _levels(column: pl.Series) -> pl.Series:
    return as_labels(column.drop_nulls().unique(maintain_order=True).head(100))


def _mixed(code: str, spec: StudySpec, name: str, levels: pl.Series, what: str) -> Notice:
    message = (
        f"The outcome {quote(spec.outcome)} pools {what}: {quote(name)} is {quote_all(levels)}. "
        f'Keep one with `where`, as in {{"{name}": ["{levels[-1]}"]}}.'
    )
    return Notice(code=code, message=message)


def _censoring(profile: TableProfile, spec: StudySpec) -> Iterator[Notice]:
    if any(role == "survival" for role, _ in spec.named_columns()):
        return
    words = name_words(spec.outcome)
    if profile.by_name()[spec.outcome].n_distinct <= 2 or not (
        words == "aval" or TIME.fullmatch(words)
    ):
        return
    flags = [
        each.name
        for each in profile.columns
        if 2 <= each.n_distinct <= 5 and each.name not in (*spec.covariates, spec.treatment)
    ]
    found = layout_columns(flags, CENSORING)
    if words != "aval":
        found += layout_columns(flags, STATUS)
    if found:
        yield Notice(
            code="censoring_ignored",
            message=f"{quote(spec.outcome)} looks like a time to an event, and {quote(found[0])} "
            "like whether it was seen. Censored times were used as if the event had happened, "
            "which biases the effects. Name that column in the job's `survival`.",
        )
