"""How a study's replicates get done: by whom, and what is kept in case it is cut short."""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from analysis.changes import listed_changes
from analysis.checkpoint import Checkpoint
from analysis.folder import (
    CHECKPOINT_FOLDER,
    RUN_FILE,
    PathLike,
    holds_finished_work,
    maybe_staged,
    notices,
)
from analysis.replicate_store import REPLICATES_FOLDER
from analysis.saving import read_run_file, write_run_file
from analysis.workers import in_order, worker_count
from scenarios.base import BaseScenario
from scenarios.errors import InputError
from scenarios.loading import as_data, load_scenario

_REQUEST_FILE = "request.json"
_NO_BEARING = ("description", "sources", "replicates")

Result = TypeVar("Result")


@dataclass(frozen=True)
class Request:
    """All that a study's numbers depend on."""

    command: str
    scenario: BaseScenario
    options: Mapping[str, Any] = field(default_factory=dict)
    """Each as it stands in run.json."""
    can_grow: bool = True
    """Whether its first replicates stay the same when there are more of them."""


@dataclass
class Execution:
    workers: int = 1
    client: Any = None
    progress: bool = False
    staging: Path | None = None
    checkpoint: Checkpoint = field(default_factory=lambda: Checkpoint(None))
    stage: int = 0
    """The replicates that an earlier run had finished, or set out to do for a precision."""

    def in_order(
        self,
        function: Callable[..., Result],
        calls: Iterable[tuple[Any, ...]],
        *,
        compiled: bool = True,
    ) -> closing[Any]:
        if self.client is None:
            return closing(in_order(function, calls, self.workers, compiled=compiled))
        from analysis.cluster import on_cluster

        return closing(on_cluster(self.client, function, calls))

    def announce(self, request: Request) -> None:
        if self.checkpoint.folder is not None:
            path = self.checkpoint.folder / _REQUEST_FILE
            details = {**request.options, "stage": self.stage}
            write_run_file(path, request.command, request.scenario, details)


@contextmanager
def executing(
    request: Request,
    workers: int | None,
    client: Any,
    out: PathLike | None,
    overwrite: bool,
    resume: bool,
    progress: bool,
) -> Iterator[Execution]:
    """The study writes its results to `staging`, if there is one, before this ends."""
    if resume and out is None:
        raise InputError("resume needs out: the folder of the run to finish.")
    if client is not None:
        from analysis.cluster import check_client

        check_client(client)
    execution = Execution(worker_count(workers), client, progress)
    with maybe_staged(out, overwrite, resume) as staging:
        if staging is None:
            yield execution
            return
        kept, was_unfinished = staging / CHECKPOINT_FOLDER, holds_finished_work(staging)
        execution.staging, execution.checkpoint = staging, Checkpoint(kept)
        try:
            if resume:
                execution.stage = _take_over(request, staging)
            kept.mkdir(exist_ok=True)
            execution.announce(request)
            yield execution
        except BaseException as error:
            if not (was_unfinished or execution.checkpoint.has_written):
                shutil.rmtree(kept, ignore_errors=True)
            elif not isinstance(error, InputError):
                notices.warning(
                    "\nThe finished replicates are saved. To go on from there, repeat the command "
                    "with --resume --out %s",
                    staging.parent,
                )
            raise
        if not request.can_grow:
            shutil.rmtree(kept)


def _take_over(request: Request, staging: Path) -> int:
    """Put any earlier work in `staging`, and give its stage."""
    folder, wanted = staging.parent, request.scenario.replicates
    if holds_finished_work(staging):
        record = _check_same(staging / CHECKPOINT_FOLDER / _REQUEST_FILE, request)
        if wanted != (count := record["replicates"]) and not request.can_grow:
            raise InputError(
                f"--resume: replicates was {count:,} and is now {wanted:,}. In this study none of "
                f"the saved ones would carry over, so finish it with --replicates {count}."
            )
        return int(record.get("stage", 0))
    if not (folder / RUN_FILE).exists():
        notices.warning("There is nothing to resume in %s, so this starts afresh.", folder)
        return 0
    count = int(_check_same(folder / RUN_FILE, request)["replicates"])
    if wanted < count:
        raise too_few(wanted, count)
    if not (holds_finished_work(folder) and (folder / CHECKPOINT_FOLDER / _REQUEST_FILE).exists()):
        notices.warning("The finished run in %s has no checkpoint, so it is run again.", folder)
        return count
    # The results stay whole until their successors are. The checkpoint comes last, in one move.
    for name in (REPLICATES_FOLDER, CHECKPOINT_FOLDER):
        if (folder / name).is_dir():
            shutil.copytree(folder / name, staging / ".copy", copy_function=_link_or_copy)
            (staging / ".copy").rename(staging / name)
    return count


def too_few(wanted: int, saved: int) -> InputError:
    return InputError(
        f"--resume: replicates = {wanted:,}, but the saved run already has {saved:,}. Give "
        f"--replicates {saved} or more."
    )


def _link_or_copy(source: str, destination: str) -> None:
    try:
        os.link(source, destination)
    except OSError:
        shutil.copy2(source, destination)


def _check_same(path: Path, request: Request) -> dict[str, Any]:
    def described(scenario: BaseScenario, options: Mapping[str, Any]) -> Any:
        data = {key: value for key, value in as_data(scenario).items() if key not in _NO_BEARING}
        return data | json.loads(json.dumps({key: options.get(key) or None for key in asked}))

    record, asked = read_run_file(path), request.options
    advice = "start again with --overwrite in place of --resume, or choose another --out"
    if record["command"] != request.command:
        raise InputError(
            f"--resume: the saved run is of schisto {record['command']}, not {request.command}. "
            f"Use that command, or {advice}."
        )
    # Loading it fills in any key that is newer than the record.
    saved = described(load_scenario(path), record)
    if changes := listed_changes(saved, described(request.scenario, asked)):
        raise InputError(
            f"--resume: only the number of replicates may change, but{changes}\n"
            f"Put these back, or {advice}."
        )
    return record
