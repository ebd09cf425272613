"""The FTAP files that CAFTA exports."""
