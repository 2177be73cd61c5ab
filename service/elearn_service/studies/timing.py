"""Columns which show that rows were not at risk from time zero, in a job that takes them to be."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from elearn.codes import Code
from elearn.errors import invalid
from elearn.features.naming import name_words
from elearn.results import Notice
from elearn_service.studies.layouts import TIME
from elearn_service.studies.spec import StudySpec
from elearn_service.tables import StoredTable, load_table
from elearn_service.tables.labels import as_labels
from elearn_service.tables.storage import ROW_GROUP_SIZE
from elearn_service.tables.wording import counted, quote

# Searched for among a name's words, in lower case and joined by spaces.
_ENTRY = re.compile(r"\b(t?start\w*|t ?0|time ?0|entry\w*|enter\w*|enrol\w*|begin\w*|trunc\w*)")
_WAIT = re.compile(
    r"\b(wait\w*|delay\w*|lag\b|(to|until) (treat|tx|transplant|surg|oper|therap|init|first dose))"
)
_ANOTHER_EVENT = re.compile(r"prog|relaps|recur|respon|remis|dur|expos|stay|\blos\b|\bon\b")
_NEARLY_ALL, _MOST = 0.98, 0.9
_FEWEST_LINKS = 3
# Rows in which a column would pass the time, were the two unrelated. If it passes in none, then
# with these many it is no chance (p below 0.05 and 0.0005).
_IF_NAMED, _IF_UNNAMED = 3.0, 8.0


def earlier_times(stored: StoredTable, spec: StudySpec) -> list[str]:
    """Columns of numbers that hardly ever pass the time, by the table's first rows."""
    time = stored.profile.by_name().get(spec.outcome)
    if spec.survival is None or time is None or time.maximum is None:
        return []
    names = [
        each.name
        for each in stored.profile.columns
        if each.minimum is not None and each.minimum >= 0 and each.maximum and each is not time
    ]
    first = load_table(stored.parquet, [spec.outcome, *names], limit=ROW_GROUP_SIZE)
    shares = {name: (first[name] <= first[spec.outcome]).cast(pl.Float64).mean() for name in names}
    return [name for name, share in shares.items() if isinstance(share, float) and share >= _MOST]


def timing_notices(rows: pl.DataFrame, spec: StudySpec, patient: str | None) -> Iterator[Notice]:
    """For the rows that are used. Only the plainest sign is named."""
    survival = spec.survival
    if survival is None or survival.start is not None or not rows[spec.outcome].dtype.is_numeric():
        return
    taken = {name for role, name in spec.named_columns() if role not in ("covariates", "subgroups")}
    rows = rows.filter(rows[spec.outcome].is_not_null())
    names = [each.name for each in rows if each.dtype.is_numeric() and each.name not in taken]
    for name in names:
        if _are_linked(rows, name, spec.outcome, patient):
            message = (
                f"{quote(name)} is where a patient's previous row stopped, so these are start-stop "
                "rows. Each was taken for a whole follow-up from time zero, which biases every "
                f"result. Set `survival.start` to {quote(name)}, and `patient_id`."
            )
            yield Notice(code=Code.START_STOP_ROWS, message=message)
            return
    found = [each for name in names if (each := _delay(rows, name, spec))]
    yield from sorted(found, key=lambda each: each.code.startswith("possible"))[:1]


def require_patient_id(
    table: pl.DataFrame, used: pl.Series, spec: StudySpec, patient: str | None
) -> None:
    """Without it, each of a patient's intervals would pass for another who entered late."""
    start = spec.survival.start if spec.survival else None
    if start is None or spec.patient_id is not None or not table[start].dtype.is_numeric():
        return
    if table[spec.outcome].dtype.is_numeric() and _are_linked(
        table.filter(used), start, spec.outcome, patient
    ):
        message = (
            f"{quote(start)} is where the previous row stopped, so these are start-stop rows. Set "
            f"`patient_id`{f' to {quote(patient)}' if patient else ''} to say whose they are."
        )
        raise invalid("patient_id_required", message, parameter="patient_id", column=patient)


def _are_linked(rows: pl.DataFrame, start: str, stop: str, patient: str | None) -> bool:
    """Whether rows begin where the one before ended: of the same patient, or else of the table."""
    if patient is None or patient not in rows.columns:
        is_later = rows[start] > 0
    else:
        rows = rows.sort(patient, stop)
        is_later = rows[patient] == rows[patient].shift()
    links = ((rows[start] == rows[stop].shift()) & (rows[start] < rows[stop])).filter(is_later)
    return links.sum() >= max(_FEWEST_LINKS, _MOST * len(links))


def _delay(rows: pl.DataFrame, name: str, spec: StudySpec) -> Notice | None:
    assert spec.survival is not None
    values, time = (rows[each].cast(pl.Float64).to_numpy() for each in (name, spec.outcome))
    words, is_late = name_words(name), values > (spec.survival.landmark or 0.0)
    is_named = bool(_ENTRY.search(words) or _WAIT.search(words))
    if (values < 0).any() or not _precedes(values[is_late], time[is_late], time, is_named=is_named):
        return None
    if not is_named and _ANOTHER_EVENT.search(words):
        return None
    by_arm = (
        pl.DataFrame({"arm": as_labels(rows[spec.treatment]), "value": values}, nan_to_null=True)
        .group_by("arm", maintain_order=True)
        .agg(blank=pl.col("value").is_null().mean(), late=(pl.col("value").fill_null(0) > 0).mean())
    )
    is_one_sided, count = (by_arm["late"] <= 1 - _NEARLY_ALL).any(), int(is_late.sum())
    if is_one_sided and ((by_arm["blank"] >= _MOST).any() or _WAIT.search(words)):
        if spec.propensity.kind == "randomized":  # the arm was then known at time zero
            return None if not _ENTRY.search(words) else _late_entry(name, count, is_sure=True)
        arm = by_arm["arm"][int(by_arm["late"].arg_max() or 0)]
        message = (
            f"{quote(name)} looks like a wait for {quote(arm)}, in {counted(count, 'row')}. "
            "Patients had to survive it to be in that arm, and this immortal time flatters the "
            f"arm. Set `survival.landmark`, with `survival.treated_at` as {quote(name)}."
        )
        code = Code.IMMORTAL_TIME if is_named else Code.POSSIBLE_IMMORTAL_TIME
        return Notice(code=code, message=message, treatment=arm)
    if not (is_named or is_one_sided) and TIME.fullmatch(words):
        return None
    return _late_entry(name, count, is_sure=bool(_ENTRY.search(words)) or is_one_sided)


def _late_entry(name: str, count: int, *, is_sure: bool) -> Notice:
    message = (
        f"{quote(name)} looks like the time of entry, which is late in {counted(count, 'row')}. "
        "Those patients had to survive until then, and that immortal time was counted as time at "
        f"risk, which flatters their arms. If so, set `survival.start` to {quote(name)}."
    )
    return Notice(code=Code.LATE_ENTRY if is_sure else Code.POSSIBLE_LATE_ENTRY, message=message)


def _precedes(values: np.ndarray, own: np.ndarray, times: np.ndarray, *, is_named: bool) -> bool:
    """Whether values come before their `own` times, beyond chance.

    The time of another event would often equal it, where both were censored.
    """
    if not len(values) or np.mean(values >= own) > 1 - _MOST:
        return False
    expected, found = (
        np.searchsorted(np.sort(times), values).sum() / len(times),
        (values > own).sum(),
    )
    return bool(expected >= (_IF_NAMED if is_named else _IF_UNNAMED) and found <= expected / 20)
