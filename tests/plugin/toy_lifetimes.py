import autograd.numpy as np
from lifelines.fitters import ParametricUnivariateFitter

from lifelines_gompertz import LifetimeFitter


class ChenFitter(LifetimeFitter):
    _fitted_parameter_names = ["lambda_", "beta_"]

    def _cumulative_hazard(self, params, times):
        return params[0] * (np.exp(times ** params[1]) - 1)


class PlainChenFitter(ParametricUnivariateFitter):
    _fitted_parameter_names = ChenFitter._fitted_parameter_names
    _cumulative_hazard = ChenFitter._cumulative_hazard
