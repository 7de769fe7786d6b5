"""The moments and data analysis of Abd El-Monsef and El-Awady (2021), with their figures."""

from papers import draw_fits, draw_profiles, draw_shapes, recompute

import lifelines_gompertz as lg

rows = [(1.6, 0.9, 1.4, 0.8), (2, 5, 2, 3), (5, 8, 5, 7), (0.25, 1.3, 0.08, 7)]
models = [lg.EGGFitter.distribution(a_=a, b_=b, theta_=theta, p_=p) for a, b, theta, p in rows]
print("Four raw moments, variance, skewness and kurtosis")
for row, model in zip(rows, models, strict=True):
    figures = [*map(model.moment, (1, 2, 3, 4)), model.var(), lg.moments.skewness(model), lg.moments.kurtosis(model)]
    print(f"{row!s:22}", *(f"{figure:9.4f}" for figure in figures))
draw_shapes("egg", models, 3)

fits = recompute("egg", "aarset")
print(fits["egg"].summary.iloc[:, :4], fits["egg"].variance_matrix_, sep="\n")
for null in ("gamma_gompertz", "marshall_olkin_gompertz", "marshall_olkin_exponential", "gompertz", "exponential"):
    print(f"Against {null}:", lg.inference.likelihood_ratio_test(fits[null], fits["egg"], n_resamples=99, rng=0))
draw_fits("egg_aarset", dict(list(fits.items())[:4]))
draw_profiles("egg_aarset", fits["egg"])
