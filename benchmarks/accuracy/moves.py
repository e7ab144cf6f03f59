"""Whether each move of the search earns its place: where it should help, and where it could do harm."""

import numpy as np

from ..report import print_table
from . import ablations
from . import grid_scenarios as grid
from . import mixed_scenarios as mixed
from . import uneven_scenarios as uneven
from .ablations import without
from .trials import our_lines, rate, rows_of, successes

HEADER = ["Move", "Scenarios", "Trials", "With", "Without", "Trials won", "Trials lost"]
GROUPS = {
    "easy and faint": grid.EASY + grid.FAINT,
    "noisy pair": grid.NOISY_PAIR,
    "crowded": grid.CROWDED,
    "few samples": grid.FEW_SAMPLES,
    "sparse array": grid.SPARSE_ARRAY,
    "coloured": grid.COLOURED,
    "two far stretches": grid.FAR_STRETCHES,
    "nightly": uneven.NIGHTLY,
    "few uneven times": uneven.FEW_TIMES,
    "spikes": grid.SPIKED + uneven.SPIKED,
    "sharp resonance": grid.SHARP_RESONANCE,
    "triples in a long record": grid.LONG_CLUSTERS,
    "a line above the band": uneven.OUTSIDE,
    "mixed": mixed.MIXED,
    "unsteady": mixed.UNSTEADY,
    "short ring-downs": mixed.RING_DOWNS,
}
MOVES = {
    "Reweighting path": (ablations.without_path, ["few samples", "crowded", "few uneven times", "mixed"]),
    "Last solve's extra atoms": (ablations.without_extra_atoms, ["noisy pair"]),
    "Any noise model": (ablations.without_colour, ["coloured", "mixed", "crowded", "easy and faint"]),
    "Leave lines to the noise": (without("absorb_lines"), ["mixed"]),
    "Leave tones to the noise": (without("absorb_tones"), ["sharp resonance", "unsteady"]),
    "Lift a peak out of the noise": (without("lift_peak"), ["coloured", "mixed"]),
    "Put lines in place of a bump": (without("expose_lines"), ["coloured", "mixed"]),
    "Add a line outside the band": (without("add_outside_peak"), ["a line above the band"]),
    "Widen lines into a tone": (
        without("Widening.growing", "Widening.finished"),
        ["unsteady", "triples in a long record", "crowded"],
    ),
    "Put tones in place of noise": (without("Widening.exposed"), ["short ring-downs", "coloured"]),
    "Narrow a tone into lines": (without("Widening.narrowed"), ["triples in a long record", "unsteady"]),
    "Refit the tones": (without("Refitting.under_peaks", "Refitting.in_new_noise"), ["unsteady"]),
    "Swap an alias": (without("swap_alias"), ["nightly", "two far stretches"]),
    "Covariance likelihood": (ablations.without_covariance_likelihood, ["sparse array"]),
    "Outlier screening": (ablations.without_outlier_screening, ["spikes", "crowded"]),
}
CASES = [(move, group) for move, (_, groups) in MOVES.items() for group in groups]


def row(case, count):
    move, group = case
    whole, less = (
        np.concatenate([successes(estimate, scenario, count) for scenario in GROUPS[group]])
        for estimate in (our_lines, MOVES[move][0])
    )
    return move, group, len(whole), rate(whole), rate(less), np.sum(whole & ~less), np.sum(less & ~whole)


def main(trials):
    print_table("Each move left out, % right", HEADER, rows_of(row, CASES, trials))
