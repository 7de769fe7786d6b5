"""The tables and figures of Abd El-Monsef and El-Awady (2021). The simulation is cut short unless --full is given."""

from dataclasses import replace

import pandas as pd
from papers import figures, studies
from papers.fits import analyse, show_fits, show_uncertainty
from papers.properties import show_properties
from papers.published import show
from scipy.stats import chi2

import lifelines_gompertz as lg

options = studies.read_options(__doc__)

# The text gives no parameters for Figures 1 and 2. These are the ones of Tables 1 and 2.
shapes = [(1.6, 0.9, 1.4, 0.8), (2, 5, 2, 3), (5, 8, 5, 7), (0.25, 1.3, 0.08, 7), (0.2, 2.5, 0.25, 1.7)]
figures.draw_shapes("egg_1_density", "egg", "pdf", shapes, end=3.5, top=2)
figures.draw_shapes("egg_2_hazard", "egg", "hazard", shapes, end=3.5, top=4)
show_properties("egg", 1)

design = studies.EGG if options.full else replace(studies.EGG, sizes=[25], replicates=15)
studies.show_egg_study(studies.simulate(design, options.jobs))

aarset = analyse("egg", "aarset")
show_fits(aarset, "Table 3")
show_uncertainty(aarset)

nulls = ["gamma_gompertz", "marshall_olkin_gompertz", "marshall_olkin_exponential", "gompertz", "exponential"]
fits, table = aarset.fits, aarset.comparison.table
tests = pd.DataFrame({"statistic": 2 * (table.nll[nulls] - table.nll["egg"]), "df": table.k["egg"] - table.k[nulls]})
tests["chi-square p"] = chi2.sf(tests.statistic, tests.df)
if options.full:
    # Every null fit lies on an edge of EGG, where the chi-square does not hold.
    tests["calibrated p"] = [
        lg.inference.likelihood_ratio_test(fits[null], fits["egg"], rng=0, n_jobs=options.jobs).p_value
        for null in nulls
    ]
show("Table 5: likelihood-ratio tests against EGG", tests, "{:.4g}")

figures.draw_each("egg_3_total_time_on_test", {"egg": fits["egg"]}, lg.plotting.plot_total_time_on_test)
figures.draw_fits("egg_4_fits", aarset, ["pdf", "sf"])
figures.draw_each("egg_5_qq", fits, lg.plotting.plot_qq)
figures.draw_profiles("egg_6_profiles", aarset, a_=(0.05, 2000), b_=(0.04, 0.35), p_=(2, 2000), theta_=(1, 9))
