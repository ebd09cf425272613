"""Trees that can cease to hold, through repair or negation.

`timeline` gives the unavailability and the failure intensity at any time, from `sources`, and
`totals` integrates them. `passage` finds the first failure. `renewal` is a shortcut for all.
"""
