"""What each correction to the textbook AIPW interval of a rule's value is worth."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np

from benchmarks.questions.simulations import DESIGNS, FIRST_SEED, TwoArms, covers, replication
from benchmarks.running import print_table, replicate
from elearn.evaluation import questions, value
from elearn.evaluation.means import Mean
from elearn.evaluation.scores import Scores

# Each correction, and what takes its place.
_CORRECTIONS = {
    "damping": (Scores, "_ceiling", None),
    "allowance": (Scores, "allowance", lambda *_: 0.0),
    "drift": (value, "rule_drift", lambda *_: 0.0),
    "skew": (Mean, "skewed_ends", Mean.ends),
}
_LEFT_OUT = {"Nothing": [], **{name: [name] for name in _CORRECTIONS}, "All": [*_CORRECTIONS]}
_DESIGNS = {name: design for name, (design, multiple) in DESIGNS.items() if multiple > 1} | {
    "Both faults, one arm leads": DESIGNS["Both faults, one arm leads"][0],
    "A noisy sixth is harmed": partial(
        TwoArms,
        lambda X: np.where(X[:, 1:2] > 1, [[20, 18.5]], X[:, :1] + np.array([0, 0.5])),
        lambda rng, mean: rng.normal(mean, np.where(mean > 10, 8, 0.5)),
    ),
}


def print_ablation(datasets: int, jobs: int) -> None:
    def rows() -> Iterator[list[str]]:
        for name in _DESIGNS:
            found = replicate(partial(_one_dataset, name), datasets, jobs)
            for left_out, own in zip(_LEFT_OUT, np.swapaxes(found, 0, 1), strict=True):
                figures = (*own[:, 1:].mean(axis=0), np.median(own[:, 0]))
                yield [name, left_out, *(f"{each:.3f}" for each in figures)]

    print_table(
        f"The same {datasets} fits, valued with each correction left out.",
        ["Design", "Left out", "Value covers", "Gain covers", "Verdict: gain", "Median width"],
        rows(),
    )


def _one_dataset(name: str, index: int) -> list[list[float]]:
    with patch.object(questions, "value_of_rule", wraps=value.value_of_rule) as valuing:
        truth = replication(_DESIGNS[name](FIRST_SEED + index), index)
    (scores, *arguments), options = valuing.call_args
    results = []
    for left_out in _LEFT_OUT.values():
        with ExitStack() as stack:
            for correction in left_out:
                stack.enter_context(patch.object(*_CORRECTIONS[correction]))
            found = value.value_of_rule(replace(scores), *arguments, **options)
        results.append(
            [
                found.value.ci_high - found.value.ci_low,
                covers(found.value, truth.value),
                covers(found.gain_over_best_fixed, truth.gain),
                found.conclusion == "gain",
            ]
        )
    return results
