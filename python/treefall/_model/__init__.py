"""The immutable, validated fault tree."""

from treefall._model.distributions import (
    Distribution,
    Erlang,
    Exponential,
    LogNormal,
    Probability,
    Weibull,
)
from treefall._model.elements import (
    And,
    BasicEvent,
    Dependency,
    Element,
    Gate,
    Mutex,
    Or,
    Pand,
    Por,
    Restriction,
    Seq,
    Spare,
    Vote,
)
from treefall._model.tree import FaultTree

__all__ = [
    "And",
    "BasicEvent",
    "Dependency",
    "Distribution",
    "Element",
    "Erlang",
    "Exponential",
    "FaultTree",
    "Gate",
    "LogNormal",
    "Mutex",
    "Or",
    "Pand",
    "Por",
    "Probability",
    "Restriction",
    "Seq",
    "Spare",
    "Vote",
    "Weibull",
]
