"""The formats of SAPHIRE: the input of its solver, and its text export."""
