"""Splits a tree into independent dynamic clusters and the static skeleton that reads them."""
