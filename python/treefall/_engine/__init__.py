"""Plans, caches, evaluators, bounds and simulation. It knows no measure; start at `engine`."""
