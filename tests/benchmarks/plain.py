"""The paper models as a lifelines user would write them: names and a cumulative hazard."""

import autograd.numpy as np
from lifelines.fitters import ParametricUnivariateFitter


class EGD(ParametricUnivariateFitter):
    _fitted_parameter_names = ["lambda_", "c_", "theta_"]

    def _cumulative_hazard(self, params, t):
        rate, c, theta = params
        return rate / c * np.expm1(c * t) ** theta


class PWG(ParametricUnivariateFitter):
    _fitted_parameter_names = ["alpha_", "lambda_", "sigma_"]

    def _cumulative_hazard(self, params, t):
        alpha, rate, sigma = params
        u = sigma * np.expm1(rate * t**alpha)
        return u - np.log1p(u / (1 + rate * sigma))


class EGG(ParametricUnivariateFitter):
    _fitted_parameter_names = ["a_", "b_", "theta_", "p_"]

    def _cumulative_hazard(self, params, t):
        a, b, theta, p = params
        return np.log((p - 1 + (1 + theta * a / b * np.expm1(b * t)) ** (1 / theta)) / p)


class RGo(ParametricUnivariateFitter):
    _fitted_parameter_names = ["theta_", "alpha_", "lambda_"]

    def _cumulative_hazard(self, params, t):
        theta, alpha, rate = params
        log_base = np.log(-np.expm1(-alpha / rate * np.expm1(rate * t)))
        return -np.log(-np.expm1(-theta / 2 * log_base**2))


class EGWGD(ParametricUnivariateFitter):
    _fitted_parameter_names = ["a_", "b_", "c_", "d_", "theta_"]

    def _cumulative_hazard(self, params, t):
        a, b, c, d, theta = params
        return -np.log1p(-((-np.expm1(-a * t**b * np.expm1(c * t**d))) ** theta))


PLAIN = {"egd": EGD, "pwg": PWG, "egg": EGG, "rgo": RGo, "egwgd": EGWGD}
