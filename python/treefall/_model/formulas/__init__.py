"""Formulas of the mission time, evaluated so that no cancellation can go unnoticed.

Every number carries a bound on its error (`balls`). A formula is first evaluated in floats, at all
times at once (`pairs`), and then again with more and more digits wherever that bound is too wide
(`curves`). Its constants are folded with the most digits (`constants`).
"""
