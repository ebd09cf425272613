"""The immutable, validated fault tree."""

from treefall._model.distributions import Distribution as Distribution
from treefall._model.distributions import Erlang as Erlang
from treefall._model.distributions import Exponential as Exponential
from treefall._model.distributions import LogNormal as LogNormal
from treefall._model.distributions import Probability as Probability
from treefall._model.distributions import Weibull as Weibull
from treefall._model.elements import And as And
from treefall._model.elements import BasicEvent as BasicEvent
from treefall._model.elements import Dependency as Dependency
from treefall._model.elements import Element as Element
from treefall._model.elements import Gate as Gate
from treefall._model.elements import HouseEvent as HouseEvent
from treefall._model.elements import Inspection as Inspection
from treefall._model.elements import Mutex as Mutex
from treefall._model.elements import Not as Not
from treefall._model.elements import Or as Or
from treefall._model.elements import Pand as Pand
from treefall._model.elements import Por as Por
from treefall._model.elements import Restriction as Restriction
from treefall._model.elements import Seq as Seq
from treefall._model.elements import Spare as Spare
from treefall._model.elements import Vote as Vote
from treefall._model.elements import Xor as Xor
from treefall._model.repair import PeriodicTest as PeriodicTest
from treefall._model.repair import Repairable as Repairable
from treefall._model.tree import FaultTree as FaultTree
