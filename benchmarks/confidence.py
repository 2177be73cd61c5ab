"""How often an answer is `clear` and wrong where the data mislead, and clear where they do not."""

from argparse import ArgumentParser
from functools import partial

import numpy as np

from benchmarks.running import hardware, mean_and_error, print_table, replicate
from elearn import ELearner
from elearn.simulation import PaperDesign
from tests.core import hard_studies
from tests.core.plain import fit

_FIRST_SEED = 1000  # past those of the tests
_CONFIDENCES = ("clear", "uncertain", "unsupported")


def _at_risk(make, kind: str, seed: int) -> list[float]:
    study, later = (make(kind, _FIRST_SEED + 2 * seed + each) for each in (0, 1))
    is_wrong, is_clear = hard_studies.sure_and_wrong(fit(ELearner(), study).model_, later)
    return [is_wrong[later.at_risk].mean(), is_clear[~later.at_risk].mean()]


def _clean(n_arms: int, seed: int) -> list[float]:
    design = PaperDesign(n_arms=n_arms, seed=_FIRST_SEED + seed)
    model = fit(ELearner(), design.draw(1600)).model_
    patients = [
        {f"x{at}": x for at, x in enumerate(row)} for row in design.draw(1000, 1).X.tolist()
    ]
    found = np.array([each["confidence"] for each in model.recommend_many(patients)])
    return [np.mean(found == each) for each in _CONFIDENCES]


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.confidence", description=__doc__)
    parser.add_argument(
        "--datasets", type=int, default=8, help="clean designs get five times as many"
    )
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()

    def means(work, count: int) -> list[str]:
        return [*map(mean_and_error, replicate(work, count, options.jobs).T)]

    kinds = [(hard_studies.contraindication, kind) for kind in hard_studies.BARRED]
    kinds += [(hard_studies.blank_confounder, kind) for kind in hard_studies.SEVERITY]
    print_table(
        hardware(),
        ["Study", "Those at risk: clear and wrong", "The others: clear"],
        (
            [f"{make.__name__}: {kind}", *means(partial(_at_risk, make, kind), options.datasets)]
            for make, kind in kinds
        ),
    )
    print_table(
        "The paper's clean design, with 1,600 patients",
        ["Arms", *_CONFIDENCES],
        ([n_arms, *means(partial(_clean, n_arms), 5 * options.datasets)] for n_arms in (2, 3)),
    )


if __name__ == "__main__":
    main()
