"""Tables 1 to 16 and the figures of Al-ahmadi (2021)."""

from papers import figures
from papers.fits import analyse, show_fits, show_uncertainty
from papers.properties import show_properties, show_sample
from papers.published import lifetimes

densities = [(0.3, 1, 1), (0.9, 4, 0.6), (1.5, 0.5, 4), (4, 0.1, 3), (5, 1, 5)]
hazards = [(0.2, 1, 1), (0.3, 1, 1), (0.8, 3, 0.8), (0.9, 4, 1), (1, 1, 2), (2, 1, 1)]
figures.draw_shapes("pwg_1a_density", "pwg", "pdf", densities, end=2, top=3.6)
figures.draw_shapes("pwg_1b_hazard", "pwg", "hazard", hazards, end=1.5, top=10)

for number in range(1, 7):
    show_properties("pwg", number)

for data, first in [("glass_fibres_50", 7), ("growth_hormone", 12)]:
    print(f"\nTable {first}: {data}\n{lifetimes(data)[0]}")
    show_sample(data, first + 1)
    show_properties("pwg", first + 2)
    analysis = analyse("pwg", data)
    show_fits(analysis, f"Tables {first + 3} and {first + 4}")
    show_uncertainty(analysis)
    if data == "glass_fibres_50":
        figures.draw_fits("pwg_2_fits", analysis, ["pdf", "sf"])
        figures.draw_profiles("pwg_3_profiles", analysis, alpha_=(1.5, 5.5), sigma_=(0.1, 1e4), lambda_=(1e-5, 1))
    else:
        figures.draw_fits("pwg_6_fits", analysis, ["pdf", "sf"])
        figures.draw_profiles("pwg_7_profiles", analysis, alpha_=(0.07, 1.9), sigma_=(1e-8, 1e4), lambda_=(1e-4, 100))
