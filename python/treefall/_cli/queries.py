"""The options that ask for results, and the sections that answer them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import click
import numpy as np

from treefall._analysis import Analysis
from treefall._analysis.options import METHODS, MTTF_METHODS, REDUCTIONS
from treefall._analysis.requirements import Requirements, Verdict
from treefall._cli import arguments
from treefall._cli.sections import Section, measures
from treefall._model.distributions import Floats

_COUNT: dict[str, Any] = {"type": click.IntRange(min=1), "metavar": "N"}

#: What a study can ask for too.
measure_options = arguments.together(
    click.option(
        "--time",
        metavar="T",
        multiple=True,
        callback=arguments.times,
        help="Give the unreliability at time T. Can be repeated.",
    ),
    click.option(
        "--curve",
        metavar="START:STOP:POINTS",
        multiple=True,
        callback=arguments.curves,
        help="Give it at evenly spaced times, both ends included.",
    ),
    click.option("--mttf", is_flag=True, help="Give the mean time to failure."),
)

query_options = arguments.together(
    measure_options,
    click.option(
        "--gate", metavar="NAME", multiple=True, help="Give it for this gate too. Can be repeated."
    ),
    click.option("--all-gates", is_flag=True, help="Give it for every gate."),
    click.option("--mttf-method", type=click.Choice(MTTF_METHODS), help="Give it by this method."),
    click.option(
        "--mttf-first-step", type=float, metavar="T", help="For proceeding.  [default: 1e-10]"
    ),
    click.option(
        "--mttf-precision", type=float, metavar="T", help="For proceeding.  [default: 1e-12]"
    ),
    click.option("--mttf-samples", **_COUNT, help="For change-of-variable.  [default: 1000000]"),
    click.option("--importance", is_flag=True, help="Give each event's importance at each time."),
    click.option(
        "--cut-set-share", is_flag=True, help="Add its share of the cut sets' probability."
    ),
    click.option("--cut-sets", is_flag=True, help="Count the minimal cut sets and list some."),
    click.option(
        "--max-order",
        type=click.IntRange(min=0),
        metavar="K",
        help="Only those of at most K events.",
    ),
    click.option(
        "--min-probability",
        type=float,
        metavar="P",
        help="Only those this probable at the latest time.",
    ),
    click.option(
        "--limit",
        metavar="N|all",
        callback=arguments.limit,
        help="How many to list.  [default: 20]",
    ),
    click.option(
        "--property",
        "properties",
        metavar="TEXT",
        multiple=True,
        help="""Check a property, such as 'P=? [F<=100 "Pump_failed"]'.""",
    ),
    click.option("--explain", is_flag=True, help="Show how the tree is split, and why."),
    click.option("--statistics", is_flag=True, help="Give sizes and the time of each stage."),
)

#: Each is the argument of `Analysis` with the same name.
analysis_options = arguments.together(
    click.option(
        "--method",
        type=click.Choice(METHODS),
        default="auto",
        help="Which parts become Markov chains: the smallest possible (auto), "
        "whole dynamic modules, or the whole tree. Or simulate instead.",
    ),
    click.option(
        "--order",
        metavar="auto|dfs|tdlr|file|A,B,...",
        default="auto",
        callback=arguments.order,
        help="The variable order, by name or as a list of all events.",
    ),
    click.option(
        "--rtol",
        type=float,
        default=0.01,
        metavar="R",
        help="How close bounds and intervals should be; 0 insists on exact.  [default: 0.01]",
    ),
    click.option(
        "--seed",
        type=click.IntRange(min=0),
        default=0,
        metavar="N",
        help="For simulation.  [default: 0]",
    ),
    click.option(
        "--confidence",
        type=float,
        default=0.95,
        metavar="C",
        help="For simulation.  [default: 0.95]",
    ),
    click.option("--max-runs", **_COUNT, help="For simulation.  [default: by model size]"),
    click.option("--threads", **_COUNT, help="Threads to use.  [default: all cores]"),
    click.option("--chunk-size", **_COUNT, help="Time points at once.  [default: by model size]"),
    click.option("--max-nodes", **_COUNT, help="Limit on diagram nodes."),
    click.option("--max-states", **_COUNT, help="Limit on a chain's states."),
    click.option(
        "--without",
        type=click.Choice(REDUCTIONS),
        multiple=True,
        help="Switch off a state-space reduction, as a cross-check. Can be repeated.",
    ),
)


@dataclass
class Queries:
    """The values of `query_options`. An option that refines a query also asks for it."""

    time: Floats
    curve: Floats
    gate: Sequence[str]
    all_gates: bool
    mttf: bool
    mttf_method: str | None
    mttf_first_step: float | None
    mttf_precision: float | None
    mttf_samples: int | None
    importance: bool
    cut_set_share: bool
    cut_sets: bool
    max_order: int | None
    min_probability: float | None
    limit: int | str | None
    properties: Sequence[str]
    explain: bool
    statistics: bool

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> "Queries":
        return cls(**{name: options.pop(name) for name in cls.__dataclass_fields__})

    def __post_init__(self) -> None:
        self.times = np.concatenate([self.time, self.curve])
        owners = {
            "first_step": "proceeding",
            "precision": "proceeding",
            "samples": "change-of-variable",
        }
        settings = {name: getattr(self, f"mttf_{name}") for name in owners}
        self._mttf_settings = {name: value for name, value in settings.items() if value is not None}
        for name in self._mttf_settings:
            if self.mttf_method != owners[name]:
                flag = f"--mttf-{name.replace('_', '-')}"
                raise click.UsageError(f"{flag} has no effect without --mttf-method {owners[name]}")

    def stated(self) -> dict[str, Any]:
        """Return the options that were given, but for the times, which the results hold."""
        values = {name: getattr(self, name) for name in self.__dataclass_fields__}
        del values["time"], values["curve"]
        return {k: v for k, v in values.items() if v is not None and v is not False and v != ()}

    def answer(
        self, analysis: Analysis, requirements: Requirements
    ) -> tuple[list[Section], list[Verdict]]:
        """Return sections and verdicts. Rare sections are imported late, for a quick start."""
        times, engine = self.times, analysis._engine
        asked = [
            n for n in ("gate", "all_gates", "importance", "cut_set_share") if getattr(self, n)
        ]
        if asked := asked + ["max_unreliability"] * (requirements.max_unreliability is not None):
            names = engine.graph.index if self.all_gates else self.gate
            flag = f"--{asked[0].replace('_', '-')}"
            times = engine.times_or_zero(times, flag, list(map(engine.number, names))).ravel()
        found: list[Section] = []
        curve = mttf = cut_sets = None
        latest = float(times.max()) if times.size else None
        # Asked for first, because a dynamic tree is refused at once.
        if self.cut_sets or {self.max_order, self.min_probability, self.limit} != {None}:
            cut_sets = analysis.cut_sets(
                self.max_order, min_probability=self.min_probability, time=latest
            )
        if times.size:
            curve, is_pointwise = (
                analysis.unreliability_bounds(times),
                analysis._engine.is_pointwise,
            )
            found.append(measures.Unreliability(analysis.tree.top, times, curve, is_pointwise))
        if self.gate or self.all_gates:
            gates = analysis.gate_bounds(times) if self.all_gates else {}
            found.append(measures.Gates(times, gates | analysis.gate_bounds(times, self.gate)))
        if self.mttf or self.mttf_method or requirements.min_mttf is not None:
            mttf = analysis.mttf_bounds(self.mttf_method or "auto", **self._mttf_settings)
            found.append(measures.Mttf(mttf))
        if cut_sets is not None:
            from treefall._cli.sections.cut_sets import CutSetList

            limit = 20 if self.limit is None else None if self.limit == "all" else int(self.limit)
            found.append(CutSetList(cut_sets, limit, latest))
        if self.importance or self.cut_set_share:
            from treefall._cli.sections.importance import ImportanceTable

            importance = analysis.importance(times, cut_set_share=self.cut_set_share)
            found.append(ImportanceTable(importance))
        if self.properties:
            checked = [(text, analysis.check_bounds(text)) for text in self.properties]
            found.append(measures.Properties(checked))
        # The paper's methods of integration may be off by more than a verdict allows.
        mttf = mttf if self.mttf_method in (None, "auto") else None
        verdicts = requirements.judge(analysis, times, unreliability=curve, mttf=mttf)
        if self.explain or self.statistics:
            from treefall._cli.sections.diagnostics import Explanation, Statistics

            found += [Explanation(analysis.explain())] if self.explain else []
            found += [Statistics(analysis.statistics())] if self.statistics else []
        if verdicts:
            from treefall._cli.sections.verdicts import Verdicts

            found.append(Verdicts(analysis.tree.top, verdicts))
        return found, verdicts
