"""The work for one row, wherever it runs."""

import dataclasses
import inspect
from collections.abc import Mapping
from typing import Any

from treefall import _core
from treefall._analysis.query import Answers, Query
from treefall._engine.engine import Engine
from treefall._engine.options import Options, check_options
from treefall._engine.stopwatch import LOG
from treefall._errors import ResourceLimitError, TreefallError, UsageError, did_you_mean
from treefall._model.tree import refuse_warnings
from treefall._studies.cases import Case
from treefall._studies.models import Model
from treefall._studies.results import Cause, Row
from treefall._studies.workspace import Workspace

_OPTIONS = inspect.signature(check_options).parameters.keys()


def resolve(options: Mapping[str, Any]) -> Options:
    for name in sorted(options.keys() - _OPTIONS):
        remedy = did_you_mean(name, _OPTIONS, "see help(treefall.study)")
        raise UsageError(f'study() has no option "{name}"; {remedy}')
    return check_options(**options)


class Job:
    """What is asked of every row."""

    def __init__(self, query: Query, options: Mapping[str, Any], *, strict: bool) -> None:
        self.query, self.options, self._strict = query, dict(options), strict
        #: About the table, and so about every row.
        self.warnings: list[str] = []
        self.workspace = Workspace()
        self._version = _core.VERSION

    def run(self, model: Model, case: Case) -> Row:
        """Return the row. If a measure fails, those before it are kept."""
        answers = None
        try:
            answers = Answers(self.query, self.engine(model, case))
            answers.compute()
            row = Row(model.name, case.label, dict(case.values), verdicts=tuple(answers.verdicts))
        except (ResourceLimitError, MemoryError) as error:
            row = self.failed(model, case, "limit", str(error) or "out of memory")
        except TreefallError as error:
            row = self.failed(model, case, "model", str(error))
        except Exception as error:
            LOG.debug("a row of %s failed", model.name, exc_info=True)
            row = self.failed(model, case, "internal", f"{type(error).__name__}: {error}")
        if answers is None:
            return row
        top, warnings = answers.request.top, (*self.warnings, *answers.engine.all_warnings)
        return dataclasses.replace(row, top=top, warnings=warnings, _results=answers.results)

    def failed(self, model: Model, case: Case, cause: Cause, error: str) -> Row:
        verdicts = tuple(r.not_shown("the row has failed") for r in self.query.requirements)
        values = dict(case.values)
        return Row(model.name, case.label, values, verdicts=verdicts, cause=cause, error=error)

    def engine(self, model: Model, case: Case) -> Engine:
        if self._version != _core.VERSION:
            raise UsageError(
                f"the worker has Treefall {_core.VERSION}, not {self._version}; install the same"
            )
        tree = self.workspace.tree(model, case.values)
        if self._strict:
            refuse_warnings(tree)
        return Engine(tree, resolve(self.options), shelf=self.workspace.shelf, is_quiet=True)
