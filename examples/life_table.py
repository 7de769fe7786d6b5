"""Fit Siler's model to deaths and exposures by age, tabulated from a simulated population."""

import numpy as np

import lifelines_gompertz as lg

truth = lg.SilerFitter.distribution(a1_=0.08, b1_=2.5, c_=4e-4, a2_=2e-5, b2_=0.1)
lifetimes = truth.rvs(50_000, random_state=0)
edges = np.append(np.arange(101), np.inf)
deaths = np.histogram(lifetimes, edges)[0]
exposures = np.diff([lifetimes.clip(max=edge).sum() for edge in edges])

fit = lg.SilerFitter().fit_life_table(edges[:-1], deaths, exposures)
fit.print_summary(decimals=4)
print("\nLife expectancy at 0 and 65:", lg.reliability.mean_residual_life(fit, [0, 65]).round(2))

lg.plotting.plot_life_table(fit).figure.savefig("life_table.png", dpi=80)
print("Saved life_table.png")
