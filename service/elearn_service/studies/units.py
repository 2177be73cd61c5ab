"""The columns that group a study's rows: clusters, sites and folds."""

import polars as pl

from elearn.data.clusters import LEAST_CLUSTER_SIZE, share_their_arm
from elearn.errors import invalid
from elearn_service.studies.spec import StudySpec
from elearn_service.tables import StoredTable, load_table
from elearn_service.tables.labels import as_labels
from elearn_service.tables.storage import ROW_GROUP_SIZE
from elearn_service.tables.wording import counted, quote


def read_units(table: pl.DataFrame, spec: StudySpec, used: pl.Series) -> dict[str, pl.Series]:
    """By role, for the rows that are used. A blank site is a site of its own."""
    units = {}
    for role in ("cluster", "site", "folds"):
        if (name := getattr(spec, role)) is None:
            continue
        column = as_labels(table[name])
        if role != "site" and len(blank := (used & column.is_null()).arg_true()):
            message = (
                f"{quote(name)} is missing in {counted(len(blank), 'row')}, first in row "
                f"{blank[0] + 1}. Every row needs a value for `{role}`."
            )
            raise invalid("invalid_value", message, parameter=role, column=name, row=blank[0] + 1)
        units[role] = column.filter(used).fill_null("(blank)")
    return units


def possible_clusters(stored: StoredTable, spec: StudySpec) -> list[str]:
    """Columns within which the table's first rows share their arm, for a job that names none."""
    profile, n_rows = stored.profile, stored.profile.n_rows
    if spec.cluster is not None or not {spec.treatment, *spec.where} <= set(profile.by_name()):
        return []
    names = [
        each.name
        for each in profile.columns
        if 2 < each.n_distinct <= n_rows / LEAST_CLUSTER_SIZE
        and each.n_missing < n_rows / 10
        and each.name not in (spec.treatment, spec.patient_id, *spec.where)
    ]
    first = load_table(stored.parquet, [spec.treatment, *spec.where, *names], limit=ROW_GROUP_SIZE)
    treatment = first[spec.treatment]
    return [name for name in names if share_their_arm(first[[name, *spec.where]], treatment)]
