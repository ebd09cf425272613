"""The work for one row, wherever it runs."""

import dataclasses
import inspect
from collections.abc import Mapping
from typing import Any

from treefall import _core
from treefall._analysis import Analysis
from treefall._analysis.engine import Engine
from treefall._analysis.options import Options, check_options
from treefall._analysis.requirements import NOT_SHOWN, Requirements, Verdict
from treefall._analysis.stopwatch import LOG
from treefall._errors import ModelError, ResourceLimitError, TreefallError, UsageError, did_you_mean
from treefall._model.distributions import Floats
from treefall._studies.cases import Case
from treefall._studies.models import Model
from treefall._studies.results import Cause, Row
from treefall._studies.workspace import Workspace

_DEFAULTS = {
    name: inspect.signature(Analysis).parameters[name].default
    for name in inspect.signature(check_options).parameters
}


def resolve(options: Mapping[str, Any]) -> Options:
    """Complete the arguments of `Analysis` for this machine."""
    for name in sorted(options.keys() - _DEFAULTS.keys()):
        remedy = did_you_mean(name, _DEFAULTS, "see help(treefall.study)")
        raise UsageError(f'study() has no option "{name}"; {remedy}')
    return check_options(**{**_DEFAULTS, **options})


class _QuietEngine(Engine):
    """Warnings go to the row alone. Python's filters for them are not safe among threads."""

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)


class _RowAnalysis(Analysis):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine


class Job:
    """What is asked of every row."""

    def __init__(
        self,
        times: Floats,
        mttf: bool,
        requirements: Requirements,
        options: Mapping[str, Any],
        strict: bool,
    ) -> None:
        self.times, self.mttf, self.requirements = times, mttf, requirements
        self.options, self._strict = dict(options), strict
        #: About the table, and so about every row.
        self.warnings: list[str] = []
        self.workspace = Workspace()
        self._version = _core.VERSION

    def run(self, model: Model, case: Case) -> Row:
        """Return the row. If a measure fails, those before it are kept."""
        found: dict[str, Any] = {}
        analysis = None
        try:
            analysis = self._analysis(model, case)
            if self.times.size:
                found["unreliability"] = analysis.unreliability_bounds(self.times)
            if self.mttf:
                found["mttf"] = analysis.mttf_bounds()
            verdicts = tuple(self.requirements.judge(analysis, self.times, **found))
            row = Row(model.name, case.label, dict(case.values), verdicts=verdicts)
        except (ResourceLimitError, MemoryError) as error:
            row = self.failed(model, case, "limit", str(error) or "out of memory")
        except TreefallError as error:
            row = self.failed(model, case, "model", str(error))
        except Exception as error:
            LOG.debug("a row of %s failed", model.name, exc_info=True)
            row = self.failed(model, case, "internal", f"{type(error).__name__}: {error}")
        if analysis is None:
            return row
        warnings = (*self.warnings, *analysis.warnings)
        return dataclasses.replace(row, top=analysis.tree.top, warnings=warnings, **found)

    def depends_on_time(self, model: Model, case: Case) -> bool:
        try:
            engine = self._analysis(model, case)._engine
        except ModelError:
            return True
        return engine.depends_on_time([engine.graph.top])

    def failed(self, model: Model, case: Case, cause: Cause, error: str) -> Row:
        verdicts = tuple(
            Verdict(name, limit, NOT_SHOWN, None, note="the row has failed")
            for name, limit in vars(self.requirements).items()
            if limit is not None
        )
        values = dict(case.values)
        return Row(model.name, case.label, values, verdicts=verdicts, cause=cause, error=error)

    def _analysis(self, model: Model, case: Case) -> Analysis:
        if self._version != _core.VERSION:
            raise UsageError(
                f"the worker has Treefall {_core.VERSION}, not {self._version}; install the same"
            )
        tree = self.workspace.tree(model, case.values)
        if self._strict:
            tree._refuse_warnings()
        engine = _QuietEngine(tree, resolve(self.options))
        engine.compiler.shelf = self.workspace.shelf
        return _RowAnalysis(engine)
