"""Tables 1 and 2 and Figures 1 to 5 of El-Bassiouny et al. (2017)."""

from papers import figures
from papers.fits import analyse, show_fits, show_uncertainty

# The text gives no parameters for Figures 1 to 4. One set varies theta, and the other d.
by_theta = [(0.5, 0.3, 0.5, 1, theta) for theta in (0.2, 0.6, 1.5, 5)]
by_d = [(0.5, 0.3, 0.5, d, 0.6) for d in (0.2, 0.6, 1.5, 3)]
figures.draw_shapes("egwgd_1_density", "egwgd", "pdf", by_theta, end=4, top=1)
figures.draw_shapes("egwgd_2_density", "egwgd", "pdf", by_d, end=4, top=1.4)
figures.draw_shapes("egwgd_3_hazard", "egwgd", "hazard", by_theta, end=4, top=3)
figures.draw_shapes("egwgd_4_hazard", "egwgd", "hazard", by_d, end=4, top=3)

aarset = analyse("egwgd", "aarset")
show_fits(aarset, "Tables 1 and 2")
show_uncertainty(aarset)
figures.draw_fits("egwgd_5_fits", aarset, ["sf"])
