"""What the commands share in working on the sequences of a plant."""

import contextlib
import os
import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from treefall._cli import groups, progress
from treefall._errors import AccuracyWarning, ModelError, UsageError

if TYPE_CHECKING:
    from treefall._model.plant import Plant
    from treefall._requirements import Requirement, Verdict
    from treefall._sequences import SequenceAnalysis
    from treefall._sequences.results import Frequencies

_ONE = "take each in a run of its own"
_BLAS_THREADS = ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

sequences_flag = groups.model(
    "--sequences", "Take the event trees. It is the default for a plant with no single top event."
)
selection_options = groups.together(
    groups.compute("--sequence", "Take only this, or TREE:SEQUENCE.", str, "NAME", once=_ONE),
    groups.compute("--end-state", "Take only the sequences of this.", str, "NAME", once=_ONE),
    groups.requirement(
        "--max-frequency", "Require a total frequency of at most F.", float, "F", once=_ONE
    ),
)


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs and scheduler is not None:
        raise UsageError("--jobs and --scheduler contradict each other; give only one")


def use_one_thread_in_workers() -> None:
    """Or NumPy and SciPy would each start a thread for every core, in every worker."""
    os.environ.update({name: "1" for name in _BLAS_THREADS if name not in os.environ})


@contextlib.contextmanager
def analysis(
    plant: "Plant",
    options: Mapping[str, Any],
    jobs: int | None = None,
    scheduler: str | None = None,
) -> "Iterator[SequenceAnalysis]":
    """Yield one that shows its progress, and leaves its warnings in its results."""
    from treefall._sequences import SequenceAnalysis
    from treefall._studies.processes import Processes

    check_workers(jobs, scheduler)
    with contextlib.ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore", category=AccuracyWarning))
        executor: object = scheduler
        if jobs:
            use_one_thread_in_workers()
            executor = stack.enter_context(Processes(jobs))
            options = {**options, "threads": options.get("threads") or 1}
        show = stack.enter_context(progress.display("sequences"))
        yield SequenceAnalysis(plant, executor=executor, progress=show, **options)


def judged(found: "Frequencies", limit: float | None) -> "list[tuple[Requirement, Verdict]]":
    from treefall._measures.measure import Evidence
    from treefall._requirements import Requirement, check_limit
    from treefall._sequences.view import MAX_FREQUENCY

    if limit is None:
        return []
    check_limit(MAX_FREQUENCY, limit)
    if found.total.bounds is None:
        raise ModelError("substitutions leave no exact frequency to judge; remove --max-frequency")
    requirement = Requirement(None, MAX_FREQUENCY, limit)
    return [(requirement, requirement.weigh(Evidence(found.total.bounds)))]


def provenance(plant: "Plant", options: Mapping[str, Any]) -> dict[str, Any]:
    from treefall._engine.options import check_options
    from treefall._engine.provenance import of_model, provenance
    from treefall._model.plant import parts
    from treefall._model.tree import details

    first, *others = (part.tree for part in parts(plant))
    record = provenance(first, check_options(**options))
    for own in (of_model(details(tree).origin) for tree in others):
        record["inputs"] += [file for file in own["inputs"] if file not in record["inputs"]]
        record["parameters"] |= own["parameters"]
    return record
