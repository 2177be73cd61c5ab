"""How long it takes to allocate a large cohort."""

import time
from collections.abc import Iterator

from benchmarks.running import hardware, print_table
from elearn import ELearner
from elearn.simulation import PaperDesign

N_PATIENTS = 100_000


def print_times() -> None:
    def rows() -> Iterator[list[object]]:
        for n_arms in (3, 7):
            design = PaperDesign(n_arms=n_arms)
            study, cohort = design.draw(3000), design.draw(N_PATIENTS, random_state=1).X
            rule = ELearner().fit(study.X, study.y, treatment=study.treatment)
            capacity = {"capacity": dict.fromkeys(range(1, n_arms), N_PATIENTS // (3 * n_arms))}
            prices = {arm: 13.37 * arm**1.5 for arm in range(n_arms)}
            budget = {"budget": 4.0 * N_PATIENTS, "prices": prices}
            rule.allocate(cohort[:10], **capacity)  # loads the solver
            for name, limits in {
                "capacity": capacity,
                "budget": budget,
                "both": capacity | budget,
            }.items():
                start = time.process_time()
                found = rule.allocate(cohort, **limits)
                seconds = time.process_time() - start
                yield [
                    n_arms,
                    name,
                    f"{seconds:.1f}",
                    f"{found.shortfall / found.expected_gain:.0e}",
                ]

    header = ["Arms", "Limits", "CPU seconds", "Share of the gain forgone, at most"]
    print_table(f"Allocating {N_PATIENTS:,} patients, on {hardware()}.", header, rows())
