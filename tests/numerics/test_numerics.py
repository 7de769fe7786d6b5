import mpmath as mp
import numpy as np
import pytest
from autograd import grad

import lifelines_gompertz as lg
from lifelines_gompertz._numerics.incomplete_gamma import log_gamma_tails
from lifelines_gompertz._numerics.logs import Logs
from lifelines_gompertz._numerics.roots import invert_cumulative_hazard


@pytest.mark.parametrize("w", [-900, -30, -1, -0.4, 0, 0.01, 0.4, 3, 12])
@pytest.mark.parametrize("shape", [0.01, 1, 7.5, 400, 1e4])
def test_incomplete_gamma_in_both_tails(shape, w):
    with mp.workdps(50), np.errstate(all="ignore"):
        x = shape * mp.exp(w)
        near = mp.gammainc(shape, *((0, x) if w < 0 else (x, mp.inf)), regularized=True)
        expected = [float(mp.log(near)), float(mp.log1p(-near))][:: 1 if w < 0 else -1]
        assert log_gamma_tails(shape, w)[0] == pytest.approx(expected, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("t", [1e-12, 0.05, 1.0, 3.0, 7.0, 12.0])
@pytest.mark.parametrize("shapes", [(0.3, 0.4), (2.0, 3.0), (1.0, 1.0), (40.0, 0.05), (0.02, 25.0), (150.0, 90.0)])
def test_beta_gompertz_and_its_shape_derivatives(shapes, t):
    def exact(alpha, beta):
        baseline = mp.mpf(0.5) * mp.expm1(t)
        if baseline < 0.3:
            return -mp.log1p(-mp.betainc(alpha, beta, 0, -mp.expm1(-baseline), regularized=True))
        return -mp.log(mp.betainc(beta, alpha, 0, mp.exp(-baseline), regularized=True))

    def ours(values):
        return lg.BetaGompertzFitter()._cumulative_hazard([0.5, 1.0, *values], t)

    with mp.workdps(120):
        expected = [float(mp.diff(exact, shapes, orders)) for orders in [(0, 0), (1, 0), (0, 1)]]
    assert [ours(shapes), *grad(ours)(np.array(shapes))] == pytest.approx(expected, rel=1e-8, abs=1e-300)


@pytest.mark.parametrize("log_ratio", [-900, -30, -1, 0, 0.01, 0.6, 3, 12, 800])
@pytest.mark.parametrize("shape", [1e-6, 0.3, 1.0, 7.5, 400.0])
def test_gamma_tail_and_its_derivatives(shape, log_ratio):
    def exact(log_u, shape):
        u = mp.exp(log_u)
        if u < shape:
            return mp.log(-mp.log1p(-mp.gammainc(shape, 0, u, regularized=True)))
        return mp.log(-mp.log(mp.gammainc(shape, u, mp.inf, regularized=True)))

    point = np.array([np.log(shape) + log_ratio, shape])
    with mp.workdps(60):
        log, *slopes = (float(mp.diff(exact, point.tolist(), orders)) for orders in [(0, 0), (1, 0), (0, 1)])
    with np.errstate(all="ignore"):
        plain = lg.hazards.gamma(Logs(point[0], 0.0), shape)
        gradient = grad(lambda values: lg.hazards.gamma(Logs(values[0], 0.0), values[1]).log)(point)
    assert [plain.log, np.exp(plain.log_rate)] == pytest.approx([log, slopes[0]], rel=1e-10)
    # The search moves the shape's logarithm, so that is the scale on which rounding is judged.
    assert gradient * [1, shape] == pytest.approx(np.multiply(slopes, [1, shape]), rel=1e-8, abs=1e-14)


@pytest.mark.parametrize("b", [0.0, 1e-300, -1e-300, 1e-12, -1e-12, 1e-5, -1e-5])
def test_gompertz_is_exact_through_zero(b):
    values = np.array([2.0, b])
    hazard_sum = lg.GompertzFitter()._cumulative_hazard
    assert hazard_sum(values, 3.0) == pytest.approx(6 * (1 + 1.5 * b + 1.5 * b**2), rel=1e-13)
    assert grad(hazard_sum)(values, 3.0)[1] == pytest.approx(9 * (1 + 2 * b), rel=1e-9)


@pytest.mark.parametrize("scale", [1e-200, 1e-3, 1.0, 1e200])
@pytest.mark.parametrize("slope_error", [0.0, 1e-7, np.nan])
def test_inverting_a_cumulative_hazard_with_a_threshold_and_a_plateau(scale, slope_error):
    def log_hazards(times, _):
        since = np.maximum(times / scale - 1, 0)
        return np.log(-2 * np.expm1(-since)), np.log(2 * (since > 0) / scale) - since + slope_error

    cumulative = np.array([1e-30, 1e-9, 0.5, 1.9])
    found = invert_cumulative_hazard(log_hazards, np.append(cumulative, [0, 2.1, np.inf]))
    np.testing.assert_allclose(found, [*scale * (1 - np.log1p(-cumulative / 2)), 0, np.inf, np.inf], rtol=1e-14)
