"""Every constant of the default's model and criterion. Costs are in units of log-likelihood.

Lengths are in standard units: a column less its median, over its median distance from that.
"""

from typing import NamedTuple


class Beliefs(NamedTuple):
    """Where lines and clusters differ. Real clusters vary far more in spread than real lines do."""

    wider: float  # within this ratio of the usual spread, a spread is usual too
    usual: float  # the quantile of the rows' spreads that is; wide lines of outliers can be most
    tight_share: float  # of the rows; a tight part that is heavier is a component
    odd_cost: float  # a row, at the most, for a component that looks like a group
    outlier_cost: float  # a row; what a component explains nearly as well is no outlier
    reach: float  # of the background from the centre, at the least, so that it mimics no component
    group_cost: float  # a row, for a group that looks like a component
    apart: float  # in scales; closer components may be one that is skewed
    component_cost: float  # times BIC's price of a location; a few more can mimic any shape


LINES = Beliefs(
    reach=3.5,
    outlier_cost=0.05,
    wider=3.0,
    usual=0.25,
    tight_share=0.38,
    group_cost=0.5,
    odd_cost=0.22,
    apart=3.3,
    component_cost=0.0,
)
# Overdispersed lines are among the forms of counts, so overlap need guard less against skewness.
COUNTS = LINES._replace(apart=2.0)
CLUSTERS = Beliefs(
    reach=5.0,
    outlier_cost=0.3,
    wider=4.0,
    usual=0.5,
    tight_share=0.2,
    group_cost=0.8,
    odd_cost=0.7,
    apart=4.0,
    component_cost=1.0,
)

# Rows in no component
BACKGROUND_WIDTH = 5.0  # at first; wide enough for any outlier, at little loss
MOST_OUTLIERS = 0.38  # of the rows; a fit to fewer of them can be as close as it likes
FAR_LEVERAGE = 1.4  # normal predictors do not reach it
SUSPECT_SHARE = 0.25  # of far rows; if so many more of them are outliers, none is trusted

# Groups that are set aside
MOST_GROUPS = 3  # further kinds of outliers go to the background
GROUP_DF = 10.0  # a group has t tails, so that a stray row does not widen it
GROUP_WIDTH = 0.02  # at the least; copies of one row would have an infinite likelihood
GROUP_OVERLAP = 1.5  # times ICL's entropy; a group amid a component's rows is part of it

# What tells a group from a component
ONE_COLUMN = 8.0  # times wider still, a single column of a cluster is unusual
TIGHTER = 2.2  # than the typical component; within this ratio an extent is usual
ODD_GAIN = 2.0  # a row, for each further factor e in that ratio

# Components
SUPPORT = 3.0  # a row that is given up for components which the other rows do not support
SLIGHT = 7.0  # times a component's rows may be given up; a quarter of that in one wide group
LEAST_DF = 2.0  # of densities and experts; heavier tails would do the background's work
WEIGHT_ROWS = 3.0  # imagined in each component, against those that serve a few outliers
WEIGHT_SUBJECTS = 1.0  # the same for repeated measures, which often have few subjects
SCALE_ROWS = 2.0  # imagined with the typical spread, so that no component collapses
FREE_SCALE_COST = 1.5  # for each further scale of lines, beyond BIC's; one can shrink by chance
CROSSING = 3.0  # times the squared gap of parallel lines; no skew of the errors mimics a crossing
SORTED = 9.0  # the same for the gap between two lines' predictors, which skew leaves at zero
STEEP = 2.0  # the width of a Cauchy prior on a line; one through far outliers is steep
LIGHT = 13.0  # at the most, for a line that is steep and light; heavy tails give such by chance

# Ties
FAR_PILE = 8.0  # median distances between a pile and all other values
HEAP = 3.0  # tied rows are spread as far as a third as many other rows lie

SAMPLE_ROWS = 3000  # the decisions are made on this many, or on ten for each parameter
