"""One file or folder for each measure; `measure` says what describes one.

All descriptions are imported at every start, so each imports its heavier parts on first use.
"""
