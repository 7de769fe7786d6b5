"""Checks on data that need the model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from .._input.observations import Observations
from .._numerics.limits import at_any_time
from .._warnings import warn
from .coordinates import ordinary_values
from .estimates import estimate
from .fit import Fit
from .life_table import LifeTable
from .model import Model


def check_failures_at_zero(model: Model, fixed: Mapping[str, float], rows: Observations) -> None:
    """A failure at time zero needs a hazard that is finite and positive there, whatever the parameters."""
    at_zero = (rows.upper == 0) & (rows.weights > 0)
    if not at_zero.any():
        return
    values = ordinary_values(model, fixed, 1)[0]
    if not np.isfinite(at_any_time(partial(model.log_hazards, values), np.zeros(1))[1]).all():
        raise ValueError(
            f"There is an event at time zero at row {at_zero.argmax()}, where this model's density is zero "
            "or infinite. Record it as an interval from 0 to the first inspection with fit_interval_censoring, "
            "give it a small positive time, or use a model with a finite hazard at zero, such as Gompertz."
        )


def warn_if_closed(table: LifeTable, fit: Fit) -> None:
    """A last band taken as open by default, when it is not, biases every estimate."""
    if len(table.ages) > 1 and table.widths[-1] == np.inf:
        width = table.widths[-2]
        closed = estimate(fit.model, replace(table, widths=np.append(table.widths[:-1], width)), fit.fixed)
        if (gain := closed.log_likelihood[0] - fit.log_likelihood) > 3:
            message = (
                f"The last band was taken as open, {table.ages[-1]:g} and over. With a width of {width:g} the "
                f"log-likelihood is {gain:.3g} higher. Pass widths to say which is meant."
            )
            warn(message)
