"""`treefall analyze`."""

import time
from typing import Any

import click

from treefall._analysis.query import Answers, Query
from treefall._cli import groups, loading, options, output, progress
from treefall._cli.verdicts import exit_unless_met
from treefall._core import VERSION
from treefall._engine.engine import Engine
from treefall._engine.options import check_options
from treefall._model import FaultTree
from treefall._requirements import Verdict


@click.command(cls=groups.Command, short_help="Compute measures, and judge requirements.")
@options.method_options
@options.measure_options()
@options.requirement_options()
@loading.model_options
@groups.model("--all-tops", "Analyse every gate that no other lists.")
@output.target_options
@click.version_option(VERSION, prog_name="treefall", message="%(prog)s %(version)s")
def analyze(all_tops: bool, **given: Any) -> None:
    """Analyse the fault tree that the MODEL files make together; "-" is standard input.

    \b
      treefall analyze plant.dft --time 8760 --importance
      treefall analyze plant.xml --time 24 --max-unreliability 1e-4

    Without a query, say what the model holds. Exit status: 0 done, 1 a requirement is not met or
    not shown, 2 bad usage or model, 3 a resource limit left no answer.
    """
    query, model = Query(options.take_times(given), given), loading.Model.take_from(given)
    target = output.Target.take_from(given)
    verdicts: list[Verdict] = []
    start = time.monotonic()

    def answer(tree: FaultTree) -> Answers:
        with progress.display(since=start) as show:
            engine = Engine(tree, check_options(**given), show, is_quiet=True)
            answers = Answers(query.with_a_time(engine), engine)
            answers.compute()
        verdicts.extend(answers.verdicts)
        loading.warn(engine.warnings)
        return answers

    if all_tops:
        output.write_each(map(answer, model.load_all(target.file)), target)
    else:
        output.write(answer(model.load(output=target.file)), target)
    exit_unless_met(verdicts)
