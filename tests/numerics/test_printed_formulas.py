"""A formula works as it is printed."""

import warnings
from itertools import cycle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import lifelines_gompertz as lg
from lifelines_gompertz._distribution.distribution import inverse_cumulative_hazard

from ..printed import MPMATH, PAPERS, gompertz, plugin
from ..support import reference

BASELINES = [
    lambda m, t: 1 - (1 + t / 2) ** -9.5,
    lambda m, t: gompertz(m, t, 0.3, 0.8),
    lambda m, t: 1 - m.exp(-m.power(t / 3, 0.7)),
]


def generated(generator, baseline):
    return lambda m, t, k: generator(m, baseline(m, t), k)


#: Each makes one distribution function from another, and has values of its parameter.
GENERATORS = {
    "exponentiated": (lambda m, G, k: G**k, [0.1, 40]),
    "kumaraswamy": (lambda m, G, k: 1 - (1 - G**k) ** 0.6, [2.5]),
    "marshall_olkin": (lambda m, G, k: G / (1 - (1 - k) * (1 - G)), [1e-4, 30]),
    "transmuted": (lambda m, G, k: (1 + k) * G - k * G**2, [-1, -0.4, 1e-5, 0.7, 1]),
    "alpha_power": (lambda m, G, k: (k**G - 1) / (k - 1), [1e-5, 1.001, 300]),
    "odd_log_logistic": (lambda m, G, k: G**k / (G**k + (1 - G) ** k), [0.6, 3]),
    "odd_weibull": (lambda m, G, k: 1 - m.exp(-((G / (1 - G)) ** k)), [1.5]),
    "topp_leone": (lambda m, G, k: G**k * (2 - G) ** k, [0.5, 2]),
    "topp_leone_again": (lambda m, G, k: (1 - (1 - G) ** 2) ** k, [1.7]),
    "sine": (lambda m, G, k: m.sin(m.pi / 2 * G**k), [1.3]),
    "cosine": (lambda m, G, k: 1 - m.cos(m.pi * G**k / 2), [1.3]),
    "tangent": (lambda m, G, k: m.tan(m.pi / 4 * G) ** k, [2]),
    "arctangent": (lambda m, G, k: m.arctan(k * G) / m.arctan(k), [0.5, 7]),
    "arcsine": (lambda m, G, k: 2 / m.pi * m.arcsin(m.sqrt(G**k)), [1.4]),
    "poisson": (lambda m, G, k: (1 - m.exp(-k * G)) / (1 - m.exp(-k)), [-3, 2]),
    "logarithmic": (lambda m, G, k: 1 - m.log(1 - k * (1 - G)) / m.log1p(-k), [0.6]),
    "record": (lambda m, G, k: G**k * (1 - k * m.log(G)), [1.5]),
    "half_logistic": (lambda m, G, k: (1 - (1 - G) ** k) / (1 + (1 - G) ** k), [2.2]),
    "beta": (lambda m, G, k: m.betainc(k, 1.5, G), [0.4, 3]),
    "gamma": (lambda m, G, k: m.gammainc(k, -m.log(1 - G)), [0.4, 3]),
}
DISTRIBUTIONS = {
    "lindley": (lambda m, t, k: 1 - (1 + k + k * t) / (1 + k) * m.exp(-k * t), [0.01, 2]),
    "erlang": (lambda m, t, k: 1 - (1 + k * t) * m.exp(-k * t), [2]),
    "akash": (lambda m, t, k: 1 - (1 + k * t * (k * t + 2) / (k**2 + 2)) * m.exp(-k * t), [0.7]),
    "inverse_lindley": (lambda m, t, k: (1 + k / (1 + k) / t**4) * m.exp(-k / t**4), [1.5]),
    "inverse_weibull": (lambda m, t, k: m.exp(-2 * t**-k), [3.5]),
    "inverse_gompertz": (lambda m, t, k: m.exp(-k * m.expm1(0.5 / t**2)), [2]),
    "log_logistic": (lambda m, t, k: t**k / (3 + t**k), [2.5]),
    "dagum": (lambda m, t, k: (1 + (t / 2) ** -3) ** -k, [0.4]),
    "tilted_exponential": (lambda m, t, k: (m.exp(t) - 1) / (m.exp(t) - 1 + k), [0.2]),
    "muth": (lambda m, t, k: 1 - m.exp(k * t - (m.exp(k * t) - 1) / k), [0.5, 1]),
    "haile": (lambda m, t, k: 1 - m.exp(-(m.exp(k * m.exp(t)) - m.exp(k)) / k), [0.3]),
    "log_normal": (lambda m, t, k: m.ndtr((m.log(t) - k) / 0.5), [-1, 0]),
    "birnbaum_saunders": (lambda m, t, k: m.ndtr((m.sqrt(t) - 1 / m.sqrt(t)) / k), [0.8]),
    "half_normal": (lambda m, t, k: 2 * m.ndtr(t**k) - 1, [1.2]),
    "error_function": (lambda m, t, k: m.erf(t / k), [3]),
    "truncated_normal": (lambda m, t, k: (m.ndtr(t - k) - m.ndtr(-k)) / (1 - m.ndtr(-k)), [-0.5, 2]),
    "half_cauchy": (lambda m, t, k: 2 / m.pi * m.arctan(t**k), [3]),
    "tanh": (lambda m, t, k: m.tanh(t) ** k, [2]),
    "logistic": (lambda m, t, k: m.expit(k * m.log(t)), [3]),
    "weibull_by_mean": (lambda m, t, k: -m.expm1(-((t * m.gamma(1 + 1 / k)) ** k)), [1.8]),
    "spliced": (lambda m, t, k: m.where(t < 1.5, 1 - m.exp(-k * t), 1 - m.exp(-k * t**2 / 1.5)), [0.5]),
}
CASES = [(name, cdf, k) for name, (cdf, values) in DISTRIBUTIONS.items() for k in values]
# The generators take the baselines in turn.
VARIANTS = [(name, generator, k) for name, (generator, values) in GENERATORS.items() for k in values]
CASES += [(name, generated(generator, base), k) for (name, generator, k), base in zip(VARIANTS, cycle(BASELINES))]
HOOKS = ["_cumulative_density", "_survival_function", "_cumulative_hazard"]


@pytest.mark.parametrize(("name", "cdf", "k"), CASES, ids=[case[0] for case in CASES])
def test_both_tails_match_high_precision(name, cdf, k):
    model = plugin(cdf, real=["k_"] if k <= 0 else []).distribution(k_=k)
    wanted = np.array([1e-30, 1e-10, 1e-6, 1e-3, 0.5, 8, 14, 25, 50, 1000])
    with warnings.catch_warnings(action="error"):
        times = np.append(inverse_cumulative_hazard(model, wanted), 1.0)
        model.mean()

    def exact(t):
        return -mp.log(1 - cdf(MPMATH, t, mp.mpf(k)))

    times = times[times > 0]
    expected = []
    for t, cumulative in zip(map(mp.mpf, times), model.cumulative_hazard(times), strict=True):
        with mp.workdps(90 + int(cumulative) + int(abs(mp.log10(t)))):
            now, step = exact(t), t * mp.mpf("1e-20")
            expected.append([float(now), float((exact(t + step) - now) / step)])
    cumulative, hazard = np.transpose(expected)
    assert cumulative.max() == pytest.approx(1000, rel=1e-7)
    assert_allclose([model.cumulative_hazard(times), model.hazard(times)], [cumulative, hazard], rtol=1e-7)
    in_a_fit, log_hazard = model.family.hazards(model.values, times, len(times))
    assert_allclose(in_a_fit, cumulative, rtol=1e-7, atol=1e-12)
    assert_allclose(np.exp(log_hazard)[cumulative > 1e-7], hazard[cumulative > 1e-7], rtol=1e-7)


@pytest.mark.parametrize(("name", "hook"), list(zip(PAPERS, cycle(HOOKS))))
def test_a_paper_model_has_the_properties_of_its_twin(name, hook):
    model = plugin(PAPERS[name], hook)
    for row in reference("functions"):
        if row["model"] != name or not all(row["parameters"].values()):
            continue
        printed, twin = (each.distribution(**row["parameters"]) for each in (model, lg.get_fitter(name)))
        assert_allclose(printed.cumulative_hazard(row["times"]), row["cumulative_hazard"], rtol=1e-9)
        assert_allclose(printed.hazard(row["times"]), row["hazard"], rtol=1e-9)
        assert_allclose(printed.hazard([0, np.inf]), twin.hazard([0, np.inf]), rtol=1e-9)
        for figure in (lg.moments.kurtosis, lg.entropy.shannon, lambda each: lg.entropy.renyi(each, 3)):
            assert figure(printed) == pytest.approx(figure(twin), rel=1e-7)
        assert lg.reliability.hazard_shape(printed).shape == lg.reliability.hazard_shape(twin).shape
