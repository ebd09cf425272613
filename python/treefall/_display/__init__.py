"""Markup and plots of plain data. Results and pictures import this, and never the reverse."""
