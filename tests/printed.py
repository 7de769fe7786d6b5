"""Distribution functions as papers print them. ``m`` is NumPy with SciPy's functions, or mpmath."""

from types import SimpleNamespace

import autograd.numpy as anp
import mpmath as mp
from scipy import special

import lifelines_gompertz as lg


def _gammainc(shape, x):
    """Each tail needs only a few digits of its own."""
    with mp.workdps(50):
        tail = mp.gammainc(shape, *((0, x) if x < shape else (x, mp.inf)), regularized=True)
    return tail if x < shape else 1 - tail


SPECIAL = {name: getattr(special, name) for name in ("gammainc", "betainc", "ndtr", "erf", "gamma", "expit")}
NUMPY = SimpleNamespace(**vars(anp) | SPECIAL)
MPMATH = SimpleNamespace(
    **{
        name: getattr(mp, name)
        for name in ["exp", "expm1", "log", "log1p", "sqrt", "power", "sin", "cos", "tan", "tanh", "pi", "erf"]
    },
    arctan=mp.atan,
    arcsin=mp.asin,
    ndtr=mp.ncdf,
    expit=mp.sigmoid,
    gamma=lambda x: mp.mpf(special.gamma(float(x))),
    gammainc=_gammainc,
    betainc=lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True),
    where=lambda condition, x, y: x if condition else y,
)


def gompertz(m, t, a, b):
    return 1 - m.exp(-a / b * (m.exp(b * t) - 1))


def egd(m, t, lambda_, c, theta):
    return 1 - m.exp(-lambda_ / c * (m.exp(c * t) - 1) ** theta)


def pwg(m, t, alpha, lambda_, sigma):
    u = sigma * (m.exp(lambda_ * t**alpha) - 1)
    return 1 - (1 + u / (1 + lambda_ * sigma)) * m.exp(-u)


def egg(m, t, a, b, theta, p):
    return 1 - p / (p - 1 + (1 + theta * a / b * (m.exp(b * t) - 1)) ** (1 / theta))


def rgo(m, t, theta, alpha, lambda_):
    return m.exp(-theta / 2 * m.log(gompertz(m, t, alpha, lambda_)) ** 2)


def egwgd(m, t, a, b, c, d, theta):
    return (1 - m.exp(-a * t**b * (m.exp(c * t**d) - 1))) ** theta


def plugin(cdf, hook="_cumulative_density", real=()):
    """A model from its distribution function alone, through any of the three hooks."""
    names = [f"{name.rstrip('_')}_" for name in cdf.__code__.co_varnames[2 : cdf.__code__.co_argcount]]
    forms = {"_cumulative_density": lambda F: F, "_survival_function": lambda F: 1 - F}
    form = forms.get(hook, lambda F: -anp.log(1 - F))
    namespace = {
        "_fitted_parameter_names": names,
        "_bounds": [(None, None) if name in real else (0, None) for name in names],
        hook: lambda self, params, t: form(cdf(NUMPY, t, *params)),
    }
    return type("PrintedFitter", (lg.LifetimeFitter,), namespace)


PAPERS = {cdf.__name__: cdf for cdf in (egd, pwg, egg, rgo, egwgd)}
