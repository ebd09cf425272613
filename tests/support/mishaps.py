"""Trees that do something to the worker that evaluates them."""

import os
import signal
import threading

import numpy as np

import treefall


class _Law:
    """Passes for a distribution of scipy.stats, and acts only outside the process that made it."""

    dist = None

    def __init__(self, action):
        self.action, self.home = action, os.getpid()

    def cdf(self, times):
        if os.getpid() != self.home:
            self.action()
        return np.full(np.shape(times), 0.5)

    sf = cdf


def _tree(action):
    laws = {"Odd": _Law(action), "Pump": treefall.Exponential(1)}
    events = [treefall.BasicEvent(name, law) for name, law in laws.items()]
    return treefall.FaultTree("T", [treefall.And("T", list(laws)), *events])


def _die():
    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))


def _hang():
    threading.Event().wait()


def _stumble():
    raise ZeroDivisionError("unforeseen")


KILLING, HANGING, RAISING = map(_tree, (_die, _hang, _stumble))
