"""Letting lifelines' ``cdf_plot`` and ``qq_plot`` draw our models.

Both ask one function for a SciPy distribution, and that function knows four models by name and
has no hook. It is wrapped here; every other model goes to the original untouched.
"""

from functools import wraps
from typing import Any

from lifelines import plotting


def teach_lifelines_plots(fitter_type: type[Any]) -> None:
    original = plotting.create_scipy_stats_model_from_lifelines_model

    @wraps(original)
    def distribution_of(model: Any) -> Any:
        return model.distribution_ if isinstance(model, fitter_type) else original(model)

    plotting.create_scipy_stats_model_from_lifelines_model = distribution_of
