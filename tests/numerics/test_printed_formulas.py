"""A formula works as it is printed."""

import warnings
from itertools import cycle

import lifelines
import mpmath as mp
import numpy as np
import pytest
from autograd import grad
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose
from scipy import stats

import lifelines_gompertz as lg
from lifelines_gompertz._distribution.distribution import inverse_cumulative_hazard

from ..printed import MPMATH, PAPERS, gompertz, plugin
from ..support import data, reference, trial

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


@pytest.mark.slow
@pytest.mark.parametrize(("name", "cdf", "k"), CASES, ids=[case[0] for case in CASES])
def test_both_tails_match_high_precision(name, cdf, k):
    model = plugin(cdf, real=["k_"] if k <= 0 else []).distribution(k_=k)
    wanted = np.array([1e-30, 1e-10, 1e-6, 1e-3, 0.5, 8, 14, 25, 50, 1000])
    with warnings.catch_warnings(action="error"):
        times = np.append(inverse_cumulative_hazard(model, wanted), 1.0)
        assert 0 < model.mean() < np.inf
    assert (np.diff(model.sf([*np.geomspace(1e-300, 1e300, 300), np.inf])) < 1e-14).all()
    assert model.sf(np.inf) == 0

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


def test_an_infinite_moment_is_infinite():
    lomax = plugin(lambda m, t, alpha: 1 - (1 + t) ** -alpha, "_cumulative_hazard").distribution(alpha_=1.8)
    assert (lomax.mean(), lomax.var()) == (pytest.approx(1 / 0.8), np.inf)


def test_lifetimes_may_end():
    power = plugin(lambda m, t, k: m.where(t < 2, (t / 2) ** k, 1)).distribution(k_=3)
    with warnings.catch_warnings(action="error"):
        assert (power.mean(), power.sf(2.1)) == (pytest.approx(1.5), 0)


@pytest.mark.parametrize("name", PAPERS)
@pytest.mark.parametrize("source", ["meeker_escobar", "growth_hormone"])
def test_a_paper_model_has_the_fit_of_its_twin(name, source, request):
    if (name, source) == ("egwgd", "meeker_escobar"):
        reason = "Only the built-in's own starts reach the maximum at a_ = 9e-176, which is 0.013 higher."
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    fit, twin = (model().fit(*data(source)) for model in (plugin(PAPERS[name]), lg.get_fitter(name)))
    assert fit.diagnosis_.status == twin.diagnosis_.status
    if twin.diagnosis_.status == "interior":
        assert_allclose(fit.summary.iloc[:, :2], twin.summary.iloc[:, :2], rtol=1e-3)
    assert fit.log_likelihood_ == pytest.approx(twin.log_likelihood_, abs=0.01)


def test_parameters_may_lie_beyond_floating_point():
    times = 100 * np.exp(1e-4 * np.random.default_rng(0).normal(size=200))
    gumbel = stats.gumbel_l(*stats.gumbel_l.fit(times - 100))
    assert plugin(gompertz)().fit(times).log_likelihood_ == pytest.approx(gumbel.logpdf(times - 100).sum(), abs=1e-3)


@pytest.mark.parametrize("model", [lg.EGGFitter, lg.EGWGDFitter, plugin(PAPERS["egg"]), plugin(PAPERS["egwgd"])])
def test_a_point_does_not_depend_on_its_neighbours_or_its_path(model):
    family, times = model()._family, np.geomspace(0.01, 5, 12)
    values = 6 * np.random.default_rng(0).normal(size=(40, len(family.names)))
    together = family.hazards(values.T[..., None], times, len(times))
    apart = [family.hazards(each[:, None], times, len(times)) for each in values]
    assert np.array_equal(together, np.swapaxes(apart, 0, 1), equal_nan=True)
    log_cumulative, log_hazard = family.log_hazards(values.T[..., None], times)
    matters = np.abs(log_cumulative) < 9
    assert_allclose(np.log(together[0][matters]), log_cumulative[matters], atol=1e-8)
    assert_allclose(together[1][matters], log_hazard[matters], atol=1e-8)


@pytest.mark.parametrize(
    "hazard",
    [
        lambda params, t: (t / np.exp(params)[0]) ** np.exp(params[1]),
        lambda params, t: np.exp(np.exp(params[1:])[0] * (np.log(t) - (2 * params)[0] / 2)),
    ],
)
def test_parameters_may_be_transformed_all_at_once(hazard):
    namespace = {"_fitted_parameter_names": ["mu_", "nu_"], "_bounds": [(None, None)] * 2}
    model = type("Mine", (lg.LifetimeFitter,), namespace | {"_cumulative_hazard": staticmethod(hazard)})
    assert model()._family.is_in_logs
    assert model.distribution(mu_=-1, nu_=0.5).mean() == pytest.approx(stats.weibull_min(np.exp(0.5)).mean() / np.e)


def test_a_formula_that_cannot_be_followed_warns_and_names_the_cause():
    model = plugin(lambda m, t, sigma: stats.norm.cdf(m.log(t) / sigma)).distribution(sigma_=0.5)
    with pytest.warns(StatisticalWarning, match=r"loses its digits.* after t = .*scipy\.stats"):
        assert model.mean() == pytest.approx(np.exp(0.125), rel=1e-4)


@pytest.mark.parametrize("is_followed", [True, False])
def test_subjects_have_the_right_limit_at_infinity(is_followed):
    def cdf(m, t, a, b):
        return gompertz(m, t if is_followed else t.clip(0) ** 1.0, a, b)

    df = trial(0, cured=0.5)
    for real, twin in [(["b_"], "gompertz"), ([], lg.GompertzFitter(fixed={"b_": 0.1}))]:
        baseline = plugin(cdf, real=real)(fixed={} if real else {"b_": 0.1})
        fits = (lg.ProportionalHazardsFitter(each).fit(df, "time", "event", formula="x") for each in (baseline, twin))
        assert_allclose(*(fit.predict_survival_function(df.head(3), [np.inf]) for fit in fits), atol=1e-4)


@pytest.mark.parametrize("kind", [lifelines.SplineFitter, lifelines.PiecewiseExponentialFitter])
def test_lifelines_models_with_knots_are_followed(kind):
    theirs = kind([1.0, 2.0, 4.0, 8.0])
    family, times = lg.CureFitter(theirs).base._family, np.array([0.1, 1.0, 1.5, 3.0, 8.0, 50.0])
    values = np.array([0.5, 1.2, 0.05, 0.02, 0.7])[: len(family.names)]
    expected = theirs._cumulative_hazard(values, times), theirs._hazard(values, times)
    assert family.is_in_logs
    assert_allclose(np.exp(family.log_hazards(family.values_of(values), times)), expected, rtol=1e-10)


def test_building_blocks_take_plain_arrays_and_autograd():
    times = np.array([0.0, 1e-20, 2.0, 9000.0])
    found = lg.hazards.gamma_frailty(lg.hazards.gompertz(times[:3], a=0.5, b=0.25), 2.0)
    assert_allclose(found, np.log1p(4 * np.expm1(times[:3] / 4)) / 2, rtol=1e-13)
    assert_allclose(lg.hazards.exponentiated(times, 2.0), [0, 1e-40, -np.log(1 - np.expm1(-2) ** 2), 9000 - np.log(2)])
    assert grad(lambda t: lg.hazards.marshall_olkin(t, 3.0))(1.0) == pytest.approx(np.e / (2 + np.e))


def test_a_second_order_cancellation_holds_to_the_end_of_time():
    class ToppLeone(lg.LifetimeFitter):
        _fitted_parameter_names = ["a_", "b_", "k_"]

        def _cumulative_density(self, params, t):
            a, b, k = params
            failed = 1 - np.exp(-a / b * (np.exp(b * t) - 1))
            return (failed * (2 - failed)) ** k

    model = ToppLeone.distribution(a_=0.01, b_=0.05, k_=0.5)
    twin = lg.GeneralizedGompertzFitter.distribution(a_=0.02, b_=0.05, theta_=0.5)
    assert not model.sf([1e20, 1e100, np.inf]).any()
    assert model.mean() == pytest.approx(twin.mean(), rel=1e-9)
