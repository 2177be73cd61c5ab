"""Each site under a rule that was learned at the others (Royston, Parmar and Sylvester, 2004)."""

from dataclasses import replace

import numpy as np

from elearn.data.sites import Sites
from elearn.effects.choice import best_arms
from elearn.evaluation.averages import ArmMeans
from elearn.evaluation.means import Mean, as_gain, as_level
from elearn.evaluation.scores import Policy, Scores, chosen
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.random_effects import Pooled, pool
from elearn.validation_results import HeldOutSites, PooledEffect, SiteEffect, SiteResult

# Conventions: what a forest plot can show, and what says enough of a site to be shown alone.
_MOST_SHOWN, _LEAST_PER_ARM = 40, 15
_PRIOR_ROWS = 50.0  # the weight of the study's own noise in a site's variance


def held_out_sites(
    scores: Scores,
    sites: Sites,
    fold: Indices,
    advised: Indices,
    predicted: Floats | None,
    reference: int,
    net: Scores,
) -> HeldOutSites:
    """Every array is (n,) in the sample's order, and a site lies within one `fold`.

    `advised` and `predicted` come from models fitted without that fold. The scores are the main
    fit's, whose propensity and baseline may depend on the site. Gains are by the `net` scores,
    which are the same unless there are trade-offs.
    """
    sample, labels = scores.sample, scores.sample.arms.labels
    site = sites.index[sample.study_rows]
    is_net, scores = net is not scores, _with_own_baselines(scores, site)
    net = _with_own_baselines(net, site) if is_net else scores
    by_fold = np.column_stack([np.bincount(fold, sample.weight * each) for each in net.net.T])
    fixed = best_arms(by_fold.sum(axis=0) - by_fold)[fold]
    gains = chosen(net.net, advised) - chosen(net.net, fixed)

    def result(name: str, own: Indices) -> SiteResult:
        rows = np.flatnonzero(np.isin(site, own))
        effects = ArmMeans.of(scores, rows).effects(reference)
        return SiteResult(
            site=name,
            n_sites=len(own),
            n_rows=len(rows),
            gain=as_gain(net.sample, Mean.of(sample, gains, rows=rows).ends()),
            average_effects=[
                SiteEffect(**each.model_dump(include=set(SiteEffect.model_fields)))
                for each in effects
            ],
            predicted=None if predicted is None else float(sample.mean(predicted, rows)),
            observed=as_level(sample, Mean.of(sample, sample.outcome, rows=rows).ends(), net=False),
        )

    def effect(arm: int) -> PooledEffect:
        differences = sample.scale * (scores.plain[:, arm] - scores.plain[:, reference])
        pooled = _pooled(scores, site, differences, arm, reference)
        return PooledEffect(
            treatment=labels[arm],
            reference=labels[reference],
            pooled=pooled.mean,
            prediction_interval=pooled.prediction,
        )

    sizes = np.bincount(site)
    by_size = np.argsort(-sizes, kind="stable")
    n_shown = min(int((sizes >= _LEAST_PER_ARM * sample.n_arms).sum()), _MOST_SHOWN)
    results = [result(sites.labels[at], np.array([at])) for at in by_size[:n_shown]]
    if sizes[small := by_size[n_shown:]].sum() >= _LEAST_PER_ARM:
        name = sites.labels[small[0]] if len(small) == 1 else f"{len(small):,} smaller sites"
        results.append(result(name, small))
    gain = _pooled(net, site, abs(sample.scale) * gains, advised, fixed)
    return HeldOutSites(
        column=sites.name,
        n_sites=len(sizes),
        results=results,
        pooled_gain=gain.mean,
        prediction_interval=gain.prediction,
        between_site_sd=gain.between,
        average_effects=[effect(arm) for arm in range(sample.n_arms) if arm != reference],
    )


def _with_own_baselines(scores: Scores, site: Indices) -> Scores:
    """Each row's outcome model is moved by the mean residual of its site's other patients.

    A small site has no level of its own in that model, and its baseline would pass for noise.
    """
    sample, fit = scores.sample, scores.nuisances.outcome
    residual = sample.outcome - sample.received(fit.held_out)
    total, weight = (
        np.bincount(site, each)[site] - np.bincount(sample.patient, each)[sample.patient]
        for each in (sample.weight * residual, sample.weight)
    )
    moved = fit.held_out + (total / (weight + sample.weight.mean()))[:, None]
    return Scores(sample, replace(scores.nuisances, outcome=replace(fit, held_out=moved)))


def _pooled(scores: Scores, site: Indices, values: Floats, arms: Policy, others: Policy) -> Pooled:
    """`values` (n,) are the scores of `arms` less those of `others`, in the outcome's units.

    A small site's own variance is erratic, and looks small where it never used an arm. So it is
    blended with what the propensities lead one to expect. That leaves out how often the policies
    differ at this site, or those with least to gain would weigh most.
    """
    sample, nuisances = scores.sample, scores.nuisances
    share = sample.weight / np.bincount(site, sample.weight)[site]
    means, sizes = np.bincount(site, share * values), np.bincount(site)
    firsts = np.flatnonzero(np.diff(sample.patient, prepend=-1))
    influence = sample.by_patient(share * (values - means[site]))
    own = np.bincount(site[firsts], influence**2, len(sizes))
    n_units = np.bincount(site[firsts], minlength=len(sizes))
    residual = sample.scale * (sample.outcome - sample.received(nuisances.outcome.held_out))
    by_unit = sample.by_patient(sample.weight * residual)
    noise = by_unit @ by_unit / (sample.weight @ sample.weight)
    at_stake = [np.mean((arms == arm) != (others == arm)) for arm in range(sample.n_arms)]
    expected = np.bincount(
        site, share**2 * noise * (at_stake / nuisances.propensity.clipped).sum(1)
    )
    if (is_telling := (n_units > 1) & (expected > 0)).any():  # right on average, by the sites' own
        ratios = (n_units * own)[is_telling] / expected[is_telling]
        expected *= ratios.sum() / (n_units[is_telling] - 1).sum()
    variances = (n_units * own + _PRIOR_ROWS * expected) / (n_units - 1 + _PRIOR_ROWS)
    return pool(means.astype(float), variances)
