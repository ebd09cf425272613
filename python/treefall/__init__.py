"""Exact, fast analysis of static and dynamic fault trees.

>>> import treefall
>>> tree = treefall.loads("toplevel Pump; Pump lambda=0.001;")
>>> treefall.Analysis(tree).unreliability([0, 1000]).round(4).tolist()
[0.0, 0.6321]
"""

from typing import TYPE_CHECKING

from treefall._analysis import Analysis
from treefall._core import VERSION
from treefall._engine.bounds import Bounds
from treefall._errors import (
    AccuracyWarning,
    ModelError,
    ModelWarning,
    NotExactError,
    ResourceLimitError,
    TreefallError,
    UsageError,
)
from treefall._formats import dump, dumps, load, load_all, loads
from treefall._measures.cut_sets import CutSet, CutSets
from treefall._measures.importance import Importance
from treefall._model import (
    And,
    BasicEvent,
    CommonCause,
    Dependency,
    Erlang,
    Exponential,
    FaultTree,
    HouseEvent,
    Inspection,
    LogNormal,
    Mutex,
    Not,
    Or,
    Pand,
    PeriodicTest,
    Por,
    Probability,
    Repairable,
    Seq,
    Spare,
    Vote,
    Weibull,
    Xor,
)

if TYPE_CHECKING:
    from treefall._formats.plants import load_event_trees
    from treefall._model.plant import EventTree, Fork, Plant
    from treefall._pictures import draw
    from treefall._sequences import SequenceAnalysis
    from treefall._studies import Study, study

__version__ = VERSION
del TYPE_CHECKING, VERSION

#: Imported on first use, because most runs need none of them.
_LAZY = {"draw": "_pictures", "study": "_studies", "Study": "_studies"}
_LAZY |= {"SequenceAnalysis": "_sequences", "load_event_trees": "_formats.plants"}
_LAZY |= dict.fromkeys(("EventTree", "Fork", "Plant"), "_model.plant")


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'treefall' has no attribute {name!r}")
    return getattr(__import__(f"treefall.{_LAZY[name]}", fromlist=[name]), name)


def __dir__() -> list[str]:
    return [*globals(), *_LAZY]


__all__ = [
    "AccuracyWarning",
    "Analysis",
    "And",
    "BasicEvent",
    "Bounds",
    "CommonCause",
    "CutSet",
    "CutSets",
    "Dependency",
    "Erlang",
    "EventTree",
    "Exponential",
    "FaultTree",
    "Fork",
    "HouseEvent",
    "Importance",
    "Inspection",
    "LogNormal",
    "ModelError",
    "ModelWarning",
    "Mutex",
    "Not",
    "NotExactError",
    "Or",
    "Pand",
    "PeriodicTest",
    "Plant",
    "Por",
    "Probability",
    "Repairable",
    "ResourceLimitError",
    "Seq",
    "SequenceAnalysis",
    "Spare",
    "Study",
    "TreefallError",
    "UsageError",
    "Vote",
    "Weibull",
    "Xor",
    "draw",
    "dump",
    "dumps",
    "load",
    "load_all",
    "load_event_trees",
    "loads",
    "study",
]
