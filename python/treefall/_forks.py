"""What keeps a forked child from waiting for a thread that only its parent has."""

import functools

# For the order of the hooks: `_before` must not wait for a thread while logging's lock is held.
import logging  # noqa: F401
import os
import sys
import threading
from collections.abc import Iterator
from importlib import import_module

#: Held while a model or a property is read: textX builds all grammars with one shared parser.
PARSER = threading.RLock()

#: With these, reading a tree and analysing it import nothing more, but for the trials of
#: uncertainty: scipy.stats would add half a second to the fork.
_DEFERRED = (
    "difflib",
    "fractions",
    "hashlib",
    "mpmath",
    "numpy.ma",
    "numpy.polynomial",
    "scipy.linalg.lapack",
    "scipy.special",
    "treefall._engine.refine",
    "treefall._measures.averages.solving",
    "treefall._measures.long_run.solving",
    "treefall._measures.cut_sets.dynamic",
    "treefall._measures.cut_sets.exchanges",
    "treefall._measures.cut_sets.saphire",
    "treefall._measures.uncertainty.solving",
    "treefall._engine.repair.passage",
    "treefall._measures.importance.solving",
    "treefall._measures.properties.checking",
    "treefall._formats.calculation",
    "treefall._formats.dftcalc",
    "treefall._formats.galileo.reader",
    "treefall._formats.open_psa.reader",
    "treefall._formats.storm_json.reader",
    "treefall._formats.open_psa.plant",
    "treefall._formats.saphire.jsinp",
    "treefall._formats.saphire.mard",
    "treefall._formats.ftap.reader",
    "treefall._formats.spreadsheets.formulas",
    "treefall._formats.spreadsheets.overlay",
    "treefall._formats.spreadsheets.workbook",
    "treefall._markov",
)


def _before() -> None:
    PARSER.acquire()
    # A module that another thread is half-way through importing would stay locked in the child.
    if threading.active_count() > 1:
        for name in _DEFERRED:
            import_module(name)


def _in_child() -> None:
    PARSER.release()
    # Python 3.11 has one lock for each cached property, which all instances share.
    if sys.version_info < (3, 12):
        for attribute in _class_attributes():
            if isinstance(attribute, functools.cached_property):
                vars(attribute)["lock"] = threading.RLock()


def _class_attributes() -> Iterator[object]:
    for name, module in list(sys.modules.items()):
        if name.startswith("treefall."):
            for item in vars(module).values():
                if isinstance(item, type):
                    yield from vars(item).values()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before, after_in_parent=PARSER.release, after_in_child=_in_child)
