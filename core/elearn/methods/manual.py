"""What `help` says about each option and fitted attribute. Methods share most of them."""

from collections.abc import Iterable, Mapping
from inspect import cleandoc
from textwrap import fill, indent

_OPTIONS = {
    "direction": '"maximize" or "minimize": whether a higher or a lower outcome is better.',
    "preset": '"auto", or "paper" for the published procedure. It fills in the options left None.',
    "basis": 'How effects may vary with the covariates: "linear", "cubic" or "spline". E-Learning '
    'also takes "boosted" (selected products of steps, ramps and lines, as in MARS), '
    '"kernel" (smooth in all covariates at once) and "auto", its '
    "default, which stays linear unless held-out rows show that another shape does better.",
    "modifiers": "The covariates that the rule may use, by name or position; None for all. The "
    "others only adjust for confounding, and effects are plain averages over them.",
    "categorical": "Number-coded covariates to treat as categories, by name or position.",
    "propensity": 'The model of which arm a patient receives: "auto" (logistic, with curves, '
    'products and trees where they help), "logistic", "forest", "randomized" (the arms\' shares), '
    'a trial\'s probabilities by label, or a scikit-learn classifier. The default is "auto" for '
    'E-Learning\'s "auto" preset, and otherwise "logistic".',
    "clip": "The floor of a propensity wherever it is inverted. By default an estimated one gets "
    "0.01, or a tenth of the smallest arm's share if that is less, and a known one gets none.",
    "costs": "By label, in the outcome's units; an arm that is left out costs nothing. They change "
    "the choice and the margin, not the effects.",
    "outcome_type": '"numeric", "binary", "count" or "survival". The default, "auto", takes a '
    "horizon to mean survival, two values to mean binary, and an exposure or skewed whole numbers "
    'from zero to mean a count. Adding a constant to a "numeric" outcome changes no effect.',
    "effect_scale": 'The scale on which effects are modelled: "absolute" (differences), or with '
    'E-Learning "relative" (odds, rate or hazard ratios). The default, "auto", weighs the two by '
    'the evidence, but is "absolute" for another method, the "paper" preset, a named basis or a '
    'declared "numeric" outcome. Effects are always reported in the outcome\'s own units.',
    "utilities": "A number for each level of an ordinal or text outcome, which is then fitted.",
    "horizon": "Makes `y` a time to an event, restricted at this time. `fit` then needs `event`.",
    "measure": 'With a horizon: "restricted_mean" (the default) or "survival_probability".',
    "landmark": "With a horizon: keeps the patients still at risk at this time, by the treatment "
    "that they had then. Times and the horizon count from it.",
    "missing_outcomes": '"drop" leaves out rows whose outcome is NaN; "adjust" models who has an '
    "outcome, so that results speak for everyone enrolled; None refuses them.",
    "reference": "The arm that average effects are measured against; None for the first.",
    "subgroups": "Covariates whose levels, or thirds, get their own average effects.",
    "n_folds": 'Folds for cross-fitting and evaluation, 3 to 20. Default: 6, or 10 for "paper".',
    "random_state": "The seed of the folds and forests. None draws one, which the model records.",
    "n_jobs": "Threads that work on folds; -1 for every core. The result is the same.",
    "treatment_free": 'The model of the outcome apart from treatment: "auto" (splines, products, '
    'then boosting), "linear", "forest", "mean", "zero", or a scikit-learn regressor.',
    "variance": 'The model of the working variance: "auto" (a calibrated log-scale model), '
    '"forest", "mars", "cosso", "constant", or a scikit-learn regressor.',
    "penalty": 'On the rule\'s coefficients: "tuned" by cross-validation, a strength, or None.',
    "criterion": 'What a tuned penalty is chosen by: the held-out "loss", or the rule\'s "value".',
    "augmented": "Whether the treatment-free effect is taken from the outcome first.",
    "depth": "The tree's depth, 1 or 2.",
}

_ATTRIBUTES = {
    "model_": "The `FittedModel`: it answers for single patients, and is stored as JSON.",
    "treatments_": "(K,) the arms' labels, sorted, in the caller's own type. Every (n, K) result "
    "has its columns in this order, and a tie goes to the first.",
    "evaluation_": "The rule's value on held-out rows, beside the best single arm and usual care.",
    "diagnostics_": "Overlap, balance, and what the working variance follows.",
    "warnings_": "Doubts about the data and the fit, the gravest first. Read them.",
    "outcome_type_": "The kind of outcome that `outcome_type` came to.",
    "effect_scale_": "The scale on which effects were modelled, and why.",
    "shape_": "Which shape of effect was taken, and why.",
    "importance_": "Each covariate's share in how the effects vary between patients.",
    "average_effects_": "Each arm against the reference, with intervals.",
    "risk_groups_": "Predicted and observed outcomes and effects, by quarter of baseline risk.",
    "heterogeneity_": "A test of whether effects differ between patients at all.",
    "subgroups_": "Average effects within the named subgroups, with interaction tests.",
    "sensitivity_": "How strong an unmeasured confounder would have to be to explain away each "
    "average effect; None for a randomized study.",
    "summary_tree_": "A small tree that sums up the rule, and the share of the gain it keeps.",
    "calibration_": "Held-out expected outcomes against observed ones, overall and by tenth.",
    "discrimination_": "The held-out area under the curve, or for a number the concordance.",
    "benefit_ranking_": "Whether those predicted to gain most did: the AUTOC of each arm.",
    "sites_": "With a `site`: the rule at each held-out site, pooled, and at a new one.",
    "baseline_table_": "The covariates by arm, as a paper's first table.",
    "held_out_": "A table of each row's prediction from a model that never saw it.",
    "survival_": "With a horizon: Kaplan-Meier and adjusted curves by arm, and the cumulative "
    "incidence of each cause.",
    "other_outcomes_": "For each other outcome and competing cause: its average effects, and the "
    "held-out frontier of the main outcome against it.",
    "n_features_in_": "The number of columns of `X`.",
    "feature_names_in_": "Their names, if `X` had any.",
}


def with_manual(summary: str, options: Iterable[str]) -> str:
    """A learner's docstring, followed by its options and the fitted attributes."""
    taken = {name: _OPTIONS[name] for name in options if name in _OPTIONS}
    sections = _section("Parameters", taken), _section("Attributes", _ATTRIBUTES)
    return "\n\n".join([cleandoc(summary), *sections])


def _section(title: str, entries: Mapping[str, str]) -> str:
    lines = (f"{name}\n{indent(fill(text, 84), '    ')}" for name, text in entries.items())
    return "\n".join([title, "-" * len(title), *lines])
