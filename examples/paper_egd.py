"""Tables 1 to 5 and Figures 1 to 13 of Eliwa et al. (2022). The simulation is cut short unless --full is given."""

from dataclasses import replace

from papers import figures, studies
from papers.fits import analyse, show_fits, show_uncertainty

import lifelines_gompertz as lg

options = studies.read_options(__doc__)

# The text gives only the lambda and c of Figure 2. The other values are chosen to show the shapes that it names.
shapes = [(1.5, 0.3, theta) for theta in (0.4, 0.7, 1, 1.5, 3)]
figures.draw_shapes("egd_1_density", "egd", "pdf", shapes, end=3, top=2)
figures.draw_shapes("egd_2_hazard", "egd", "hazard", shapes, end=6, top=6)

design = studies.EGD if options.full else replace(studies.EGD, sizes=[15, 30, 45, 60], replicates=50)
for number, (truth, study) in enumerate(studies.simulate(design, options.jobs).items(), start=3):
    figures.draw_errors(f"egd_{number}_bias_and_mse", truth, study)

aarset = analyse("egd", "aarset")
show_fits(aarset, "Tables 1 and 2")
show_uncertainty(aarset)
figures.draw_fits("egd_7_fits", aarset, ["hazard", "sf"])
figures.draw_each("egd_8_pp", aarset.fits, lg.plotting.plot_pp)
figures.draw_profiles("egd_9_profiles", aarset, lambda_=(0.005, 0.03), c_=(0.03, 0.2), theta_=(0.15, 0.7))

devices = analyse("egd", "meeker_escobar_complete")
show_fits(devices, "Tables 3 and 4")
show_uncertainty(devices)
figures.draw_fits("egd_10_fits", devices, ["hazard", "sf"])
figures.draw_each("egd_11_pp", devices.fits, lg.plotting.plot_pp)
figures.draw_profiles("egd_12_profiles", devices, lambda_=(0.0005, 0.007), c_=(0.005, 0.07), theta_=(0.12, 1.1))

bearings = analyse("egd", "mccool_type2")
show_fits(bearings, "Table 5")
figures.draw_fits("egd_13_fits", bearings, ["sf"])
