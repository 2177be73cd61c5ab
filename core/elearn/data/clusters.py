"""Units that were treated together, such as wards or schools."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import polars as pl

from elearn.codes import Code
from elearn.data.arms import Arms
from elearn.data.inputs import MIN_PATIENTS_PER_ARM, count_patients, factorize
from elearn.errors import invalid
from elearn.numerics.arrays import Indices
from elearn.results import Notice

_FEW_CLUSTERS = 40  # below it, trial statisticians ask for small-sample corrections
# Conventions, to tell a column of clusters from a patient's identifier or an arm's dose.
LEAST_CLUSTER_SIZE, _LEAST_PER_ARM = 4, 3


def read_clusters(labels: Any, arms: Arms, patient: Indices) -> Indices:
    """Each row's cluster, numbered as they first appear."""
    cluster = factorize(labels, len(patient), "cluster")[1]
    if (is_split := cluster != cluster[np.unique(patient, return_index=True)[1]][patient]).any():
        message = "A patient's rows lie in different clusters. Each patient belongs to one."
        raise invalid("invalid_cluster", message, parameter="cluster", row=int(is_split.argmax()))
    counts = count_patients(arms.index, cluster, len(arms.labels))
    if counts.min() < MIN_PATIENTS_PER_ARM:
        message = (
            f"The arm {arms.labels[counts.argmin()]!r} was given in {counts.min()} clusters, where "
            f"each arm needs at least {MIN_PATIENTS_PER_ARM}. With fewer, its effect cannot be "
            "told from the clusters' own differences."
        )
        raise invalid("too_few_clusters", message, parameter="cluster")
    return cluster


def few_clusters(cluster: Indices) -> Iterator[Notice]:
    if (count := int(cluster.max()) + 1) < _FEW_CLUSTERS:
        message = (
            f"There are only {count} clusters. Intervals use t quantiles that allow for it, and "
            "little can be learned of who gains most."
        )
        yield Notice(code=Code.FEW_CLUSTERS, message=message)


def share_their_arm(units: pl.DataFrame, treatment: pl.Series) -> bool:
    """Whether rows that agree in all of `units` always received the same arm."""
    pairs = pl.DataFrame({"unit": units.hash_rows(), "arm": treatment}).drop_nulls().unique()
    return pairs["unit"].n_unique() == pairs.height


def _is_cluster(column: pl.Series, treatment: pl.Series) -> bool:
    most = len(column) // LEAST_CLUSTER_SIZE
    if column.head(most + 1).n_unique() > most or column.n_unique() > most:  # the first is quicker
        return False
    arms = treatment.filter(column.is_first_distinct())
    has_enough = arms.n_unique() > 1 and (arms.unique_counts() >= _LEAST_PER_ARM).all()
    return has_enough and share_their_arm(column.to_frame(), treatment)


def unnamed_clusters(columns: Iterable[pl.Series], treatment: pl.Series) -> Iterator[Notice]:
    """For the column with the fewest units, since schools hold classes."""
    found = [each for each in columns if _is_cluster(each, treatment)]
    if found:
        column = min(found, key=pl.Series.n_unique)
        message = (
            f"Treatment is constant within each of the {column.n_unique():,} values of "
            f"{column.name!r}. If those units were treated as wholes, name the column as "
            "`cluster`: otherwise the intervals may be several times too narrow."
        )
        yield Notice(code=Code.UNNAMED_CLUSTER, message=message)
