"""check_model passes every built-in model, and finds each kind of fault."""

import numpy as np
import pytest

import lifelines_gompertz as lg
from lifelines_gompertz._registry import _unlisted

from ..printed import PAPERS, plugin
from ..support import MODELS

#: Distributions on the whole line, in which what lies below zero fails at once.
FAIL_AT_ONCE = {"normal", "reversed_rayleigh"}
RATES = (lg.Parameter("a_", per_time=1), lg.Parameter("b_", per_time=1))


@pytest.mark.parametrize("name", [name for name in [*MODELS, *_unlisted()] if name not in FAIL_AT_ONCE])
def test_every_built_in_model_passes(name):
    assert lg.check_model(name) is None


@pytest.mark.parametrize("name", sorted(FAIL_AT_ONCE))
def test_a_limit_on_the_whole_line_has_only_that_fault(name):
    with pytest.raises(ValueError, match=r"checks:\n- H starts at [^\n]*$"):
        lg.check_model(name)


@pytest.mark.parametrize("name", PAPERS)
def test_a_printed_model_passes(name):
    assert lg.check_model(plugin(PAPERS[name])) is None


def gompertz(a, b, t):
    return a / b * np.expm1(b * t)


def to_exponential(scale, tiny, time):
    return 1 / scale, tiny / time


def model(formula=gompertz, **declarations):
    namespace = {"_parameters": RATES, "_cumulative_hazard": lambda self, params, t: formula(*params, t)}
    return type("MineFitter", (lg.LifetimeFitter,), namespace | declarations)


FAULTS = {
    "starts at .* and not at 0": model(lambda a, b, t: a / b * np.exp(b * t)),
    "falls after": model(lambda a, b, t: a * t / (1 + (b * t) ** 2)),
    "negative": model(lambda a, b, t: a * t * np.log(b * t)),
    "redundant: a change in one of a_, b_": model(lambda a, b, t: (a + b) * t),
    "redundant: b_ has no effect": model(lambda a, b, t: a * t),
    "loses its digits .* plain floats": model(lambda a, b, t: -np.log(1 - (1 - np.exp(-gompertz(a, b, t.ravel()))))),
    "loses its digits after .* clipped": model(lambda a, b, t: np.minimum(gompertz(a, b, t), 30)),
    "inverse": model(_inverse_cumulative_hazard=staticmethod(lambda params, H: np.log1p(H / params[0]) / params[1])),
    "unit .* b_ has per_time=1": model(_parameters=(RATES[0], lg.Parameter("b_", per_time=2))),
    "not a bound": model(_limits=(lg.Limit("exponential", {"b_": 1}),)),
    "does not tend to its limit 'lomax'": model(_limits=(lg.Limit("lomax", {"b_": 0}),)),
    "does not tend to its limit 'exponential'": model(
        lambda a, b, t: a * t + (a * t) ** 2 + (b * t) ** 3, _limits=(lg.Limit("exponential", {"b_": 0}),)
    ),
    "does not lead there": model(_limits=(lg.Limit("exponential", {"b_": 0}, lambda s, tiny, _: (s, tiny)),)),
    "a_ does not tend to 0": model(_limits=(lg.Limit("exponential", {"a_": 0}, to_exponential),)),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_is_named(words):
    with pytest.raises(ValueError, match=words):
        lg.check_model(FAULTS[words])


def test_right_declarations_pass():
    limits = (lg.Limit("exponential", {"b_": 0}), lg.Limit("exponential", {"b_": 0}, to_exponential))

    def inverse(params, cumulative):
        a, b = params
        return np.log1p(b * cumulative / a) / b

    assert lg.check_model(model(_limits=limits, _inverse_cumulative_hazard=staticmethod(inverse))) is None


def test_a_steep_early_tail_hides_no_parameter():
    class InverseGompertz(lg.LifetimeFitter):
        _fitted_parameter_names = ["a_", "b_"]

        def _cumulative_density(self, params, t):
            a, b = params
            return np.exp(-a / b * (np.exp(b / t) - 1))

    assert lg.check_model(InverseGompertz) is None
