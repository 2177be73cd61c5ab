"""The statistical constants of the linear and curved fits, and where each came from.

"Tuned" values were chosen by simulation, on the benchmarks of docs/accuracy.md, whose ablations
measure the parts that they belong to. "Conventions" are round values that were not tuned. Limits on
time and memory stand beside the code that they limit, and the relative scale's priors in its own.
"""

# Choosing a shape. Tuned:
WORTH_TRYING = 0.1  # the screen's p-value below which other shapes are fitted
DECISIVE = 0.02  # and below which linear intervals are not trusted, whatever the loss says
KERNEL_ROWS, KERNEL_TERMS = 5000, 16  # beyond either, a kernel seldom adds to the paths
ALIKE = 2  # nested steps overlap so much that Bonferroni counts them as half as many
# Conventions:
CLEAR_LEAD = 1.0  # the one-standard-error rule (Breiman and others, 1984)
FOR_A_RARE_HARM = 0.001  # in place of WORTH_TRYING: its ratios already bend the differences
FEWEST_TO_TELL_SHAPES, FEWEST_FOR_INTERVALS = 30, 10  # patients in each arm
ROWS_PER_COEFFICIENT = 4  # at least, in a score test's null model
PROBE_CUTS = (0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95)  # quantiles of a covariate
PROBE_TAILS = (0.5, 0.75, 0.85, 0.92)  # and of risk or noise
MISFIT_FALSE_ALARMS = 0.01  # for each model, of the warning that effects are not linear
BLANK_FALSE_ALARMS = 0.001  # and of letting a blank modify effects

# The search for paths. Tuned, on the scale of a chi-squared:
PATH_COST, CUT_COST = 2.0, 3.0  # as in Akaike's criterion, and more for each cut that was placed
LEAST_GAIN = 5.0  # of a split, to be proposed
PROGRESS = 3.0  # of a round, for the search to go on
LEAST_SUPPORT = 4.0  # effective patients on a path
MAX_DISPERSION = 4.0  # by which a path's cost rises where residuals are larger than expected
POWERS = (0.0, 0.25, 0.5, 0.75, 1.0)  # of the working variance, among which weights are chosen
# Conventions:
REACH = 0.3  # how far a path may go beyond the range of the rows that fitted it, as a share
MAX_LEVERAGE = 0.7  # in the HC3 sandwich, so that no one patient decides a variance

# The index and the kernel. Tuned:
INDEX_KNOTS, INDEX_RIDGE = (0.1, 0.5, 0.9), 0.1
INDEX_WIDTH = 1.5  # its bandwidth, in standard deviations
LANDMARKS = 24
LEAST_SHARE = 0.02  # of the inverse squared bandwidths, for a modifier to join the kernel

# Intervals for curved effects. Tuned, to cover 0.95:
BETWEEN_FOLDS = 1.5  # the folds share most of their rows, so their scatter is too small
BETWEEN_SHAPES = 0.5  # either shape may be the one that errs
UNNOTICED = 6.0  # the allowance for what the search missed, in variances of an arm's mean
# Past 40,000 rows, the squared bias falls as n to this power: the rate for a curve with two
# derivatives (Stone, Annals of Statistics 1982; 10: 1040). At 1, a bump's intervals covered 92%.
BIAS_RATE = 0.8
ALLOWANCE_CEILING = 2.0  # in residual variances
ALLOWANCE_LEAVES, ALLOWANCE_SMALLEST_LEAF = 12, 25  # of the trees that spread it over patients
ALLOWANCE_EVIDENCE = 14.0  # the chi-squared that their splits need
ALLOWANCE_PRIOR_ROWS = 10.0  # the weight of all arms' noise in one arm's
