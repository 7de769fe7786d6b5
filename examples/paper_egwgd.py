"""The data analysis of El-Bassiouny et al. (2017): Tables 1 and 2 and their figures."""

from papers import draw_fits, draw_shapes, recompute

import lifelines_gompertz as lg

models = [lg.EGWGDFitter.distribution(a_=0.5, b_=0.3, c_=0.5, d_=1, theta_=theta) for theta in (0.2, 0.6, 1.5, 5)]
draw_shapes("egwgd", models, 4)
fits = recompute("egwgd", "aarset")
print("EGWGD is", fits["egwgd"].diagnosis_)
draw_fits("egwgd_aarset", fits)
