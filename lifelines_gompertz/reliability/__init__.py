"""Reliability measures.

``model`` is a distribution or any fitted lifelines parametric fitter. A quantity that diverges is
infinite. One that is undefined is NaN, with a ``StatisticalWarning``.
"""

from ._ageing import (
    mean_inactivity_time,
    mean_residual_life,
    residual_life,
    residual_life_moment,
    residual_life_variance,
    restricted_mean,
    reversed_residual_life,
    reversed_residual_life_moment,
    reversed_residual_life_variance,
)
from ._shapes import HazardShape, Ordering, hazard_shape, stochastic_order
from ._systems import (
    availability,
    cumulative_incidence,
    cure_fraction,
    maintainability,
    mtbf,
    mttf,
    order_statistic,
    series,
    stress_strength,
)

__all__ = [
    "HazardShape",
    "Ordering",
    "availability",
    "cumulative_incidence",
    "cure_fraction",
    "hazard_shape",
    "maintainability",
    "mean_inactivity_time",
    "mean_residual_life",
    "mtbf",
    "mttf",
    "order_statistic",
    "residual_life",
    "residual_life_moment",
    "residual_life_variance",
    "restricted_mean",
    "reversed_residual_life",
    "reversed_residual_life_moment",
    "reversed_residual_life_variance",
    "series",
    "stochastic_order",
    "stress_strength",
]
