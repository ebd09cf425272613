"""Checks the installed copy against closed forms."""
