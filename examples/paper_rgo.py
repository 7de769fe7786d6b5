"""The data analysis of Al-Noor, Khaleel and Assi (2021): Tables 1 to 3 and their figures."""

from papers import draw_fits, draw_shapes, recompute

import lifelines_gompertz as lg

models = [lg.RGoFitter.distribution(theta_=theta, alpha_=0.5, lambda_=0.5) for theta in (0.1, 0.5, 2, 20)]
draw_shapes("rgo", models, 4, curves=("cdf", "pdf"))
for data in ("drug_mortality", "conductors", "carbon_fibres"):
    draw_fits(f"rgo_{data}", recompute("rgo", data))
