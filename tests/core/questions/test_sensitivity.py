import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from elearn import ELearner
from tests.core.fits import fitting_of
from tests.core.questions.studies import draw
from tests.public_data import NHEFS


def test_nhefs_agrees_with_the_literal_formulas(shared_data):
    table = pl.read_csv(shared_data / "nhefs.csv", infer_schema_length=None).drop_nulls("wt82_71")
    learner = ELearner(direction="minimize", basis="linear")
    data = {"X": table[NHEFS["covariates"]], "y": table["wt82_71"], "treatment": table["qsmk"]}
    fitting = fitting_of(learner, **data)
    sample, (nuisances, _) = fitting.sample, fitting.learn()
    y, quit = table["wt82_71"].to_numpy()[sample.source_rows], sample.arm
    stay_mean, quit_mean = (sample.center + sample.scale * nuisances.outcome.held_out).T
    chance = nuisances.propensity.clipped[:, 1]
    residual = y - np.where(quit, quit_mean, stay_mean)
    weight = quit / chance - (1 - quit) / (1 - chance)
    score, squares = quit_mean - stay_mean + weight * residual, residual**2
    spread = 2 * (1 / chance + 1 / (1 - chance)) - weight**2
    reach = np.sqrt(squares.mean() * spread.mean())

    def bounded(share):
        """The lowest effect that such a confounder allows, and its interval's lower end."""
        factor = share / np.sqrt(1 - share)
        moved = score - factor * (squares * spread.mean() + spread * squares.mean()) / (2 * reach)
        return moved.mean(), moved.mean() - 1.96 * moved.std() / np.sqrt(len(y))

    learner.fit(**data)

    [effect], [found] = learner.average_effects_, learner.sensitivity_
    assert (effect.estimate, effect.ci_low) == pytest.approx(bounded(0), abs=0.005)
    assert effect.estimate == pytest.approx(3.42, abs=0.25)
    assert bounded(found.robustness_value)[0] == pytest.approx(0, abs=1e-9)
    assert bounded(found.robustness_value_ci)[1] == pytest.approx(0, abs=0.005)
    assert found.benchmarks[0].covariate == "age"


def test_a_confounders_strength_is_what_leaving_it_out_would_lose(rule):
    chance = expit(0.7 * np.random.default_rng(0).normal(size=100_000))
    gain_in_weights = np.mean(1 / chance + 1 / (1 - chance)) / 4 - 1

    strongest = rule.sensitivity_[0].benchmarks[0]

    assert strongest.covariate == "sick"
    assert strongest.outcome_share == pytest.approx(0.9, abs=0.1)
    assert strongest.treatment_share == pytest.approx(gain_in_weights, rel=0.35)
    assert "'sick'" in rule.sensitivity_[0].verdict
    assert rule.sensitivity_[0].verdict.endswith("could erase it.")


def test_an_unclear_effect_needs_no_confounder(study):
    [found] = study._replace(y=study.y - (study.arm == "new") * 0.5).fit().sensitivity_

    assert found.robustness_value_ci == 0
    assert "not clear even without" in found.verdict


def test_a_confounder_stands_out_among_more_covariates_than_patients():
    study = draw(200)
    noise = pl.DataFrame(np.random.default_rng(1).normal(size=(200, 250)))

    rule = study._replace(X=study.X.hstack(noise)).fit(modifiers=["age"], variance="constant")

    strongest = rule.sensitivity_[0].benchmarks[0]
    assert strongest.covariate == "sick"
    assert strongest.outcome_share > 0.3
