"""Builds a tree in code, and shows what a second accumulator would gain."""

import scipy.stats

import treefall
from treefall import And, BasicEvent, Exponential, Or, Spare

tree = treefall.FaultTree(
    "No braking",
    [
        And("No braking", ["Service brake", "Parking brake"]),
        Or("Service brake", ["Pressure", "Pads"]),
        Spare("Pressure", ["Compressor", "Accumulator"]),
        BasicEvent("Compressor", Exponential(5e-5)),
        BasicEvent("Accumulator", Exponential(2e-4), dormancy=0.1),
        BasicEvent("Pads", scipy.stats.gamma(6, scale=4000)),
        BasicEvent("Parking brake", Exponential(1e-6)),
    ],
)
improved = tree.replace(
    Spare("Pressure", ["Compressor", "Accumulator", "Second accumulator"]),
    BasicEvent("Second accumulator", Exponential(2e-4), dormancy=0.1),
)

for name, design in [("as built", tree), ("improved", improved)]:
    print(f"{name}: {treefall.Analysis(design).unreliability(2000):.3e} after 2000 hours")
