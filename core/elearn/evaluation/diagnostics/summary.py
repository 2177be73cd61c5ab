"""Every doubt about the data that holds whichever rule is learned from it."""

from elearn.data.sample import Sample
from elearn.evaluation.diagnostics.balance import balance_by_term, balance_warnings
from elearn.evaluation.diagnostics.leakage import leakage_warnings
from elearn.evaluation.diagnostics.overlap import overlap_by_arm, overlap_warnings
from elearn.evaluation.diagnostics.prognosis import prognosis_warnings
from elearn.evaluation.diagnostics.variance_drivers import variance_drivers
from elearn.nuisance.fits import Nuisances
from elearn.results import Diagnostics, Notice


def diagnose(
    sample: Sample, nuisances: Nuisances, precision_gain: float | None = None
) -> tuple[Diagnostics, list[Notice]]:
    propensity = nuisances.propensity
    overlap, balance = overlap_by_arm(sample, propensity), balance_by_term(sample, propensity)
    diagnostics = Diagnostics(
        overlap=overlap,
        balance=balance,
        variance_drivers=variance_drivers(sample, nuisances),
        precision_gain=precision_gain,
    )
    return diagnostics, [
        *leakage_warnings(sample, nuisances),
        *overlap_warnings(sample, propensity, overlap),
        *balance_warnings(sample, balance, overlap),
        *prognosis_warnings(sample, nuisances),
        *sample.warnings,
    ]
