"""How to read each figure, by the name of its file."""

CAPTIONS = {
    "fig1": "The system. A receiver measures only power, at K locations of the region.",
    "fig2": "The site with its strongest rays, and the locations at which the methods measure.",
    "fig3": (
        "Left: W-ALRA's objective at each iteration. Right: the error of its estimate against the "
        "readings, for b bits of phase and three rules for the rank D. Lower is better."
    ),
    "fig4": (
        "Each method's result over the region against the readings a location. Higher is better, "
        "and UB is designed from the true channels. The bands hold 80% of the trials."
    ),
    "efficiency": (
        "Each method's distance from UB against the readings a location, in each case. A method is "
        "close enough once its curve is above the dotted line."
    ),
    "coverage": (
        "Top: the gain over the region under each design. Bottom: the share of locations under "
        "each SNR and rate; a curve further to the right is better."
    ),
    "site": "The site from above. The thick line of each link is its strongest ray.",
    "place": (
        "The gain in each outdoor cell, without and with the surface. The white line surrounds the "
        "cells under the threshold."
    ),
    "walls": "The estimated gain from each place on a wall. Stars mark the mounts in the table.",
    "sizes": "What other sizes of surface give on the best mounts.",
    "phases": "The state to load into each element, as the surface looks from the front.",
    "predictions": (
        "Each reading against what a model of the other readings predicted for it. Points along "
        "the diagonal mean that the model holds; a shapeless cloud, that it does not."
    ),
    "readings": (
        "Every reading in turn. The reference and the best pattern return to show drift or a "
        "change of the channel. The final readings are of the design, its rival and, lower down, "
        "random patterns."
    ),
    "collect": "The results of every job that finished.",
}
