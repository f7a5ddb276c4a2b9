"""The output folder: nothing is overwritten unasked, and nothing shows until it is complete."""

import json
import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

import filelock

from scenarios.errors import InputError

RUN_FILE, REPORT_FILE = "run.json", "report.html"
STAGING, CHECKPOINT_FOLDER = ".incomplete", "checkpoint"
_LOCK, _REPLACED, _PARTIAL = ".lock", ".replaced", ".partial"

PathLike = str | os.PathLike[str]

notices = logging.getLogger("analysis")


def path_or_none(out: PathLike | None) -> Path | None:
    return None if out is None else Path(out)


def holds_finished_work(staging: Path) -> bool:
    return any((staging / CHECKPOINT_FOLDER).glob("*.npz"))


@contextmanager
def maybe_staged(
    out: PathLike | None, overwrite: bool, resume: bool = False
) -> Iterator[Path | None]:
    if out is None:
        yield None
    else:
        with staged(out, overwrite, resume) as staging:
            yield staging


@contextmanager
def staged(out: PathLike, overwrite: bool, resume: bool = False) -> Iterator[Path]:
    """Give a hidden folder to write in. Its files move into `out` if nothing goes wrong.

    Otherwise it stays only if it holds finished work, and `resume` is then given it as it was.
    """
    folder = Path(out)
    staging = folder / STAGING
    with ExitStack() as cleanup:
        try:
            for missing in [each for each in (folder, *folder.parents) if not each.exists()][::-1]:
                missing.mkdir(exist_ok=True)
                cleanup.callback(_remove_if_empty, missing)
            cleanup.enter_context(locked(folder))
            _make_ready(folder, overwrite, resume)
        except OSError as error:
            raise InputError(f"Can't write results to {str(folder)!r}: {error.strerror}.") from None
        cleanup.callback(_remove_if_worthless, staging)
        yield staging
        _publish(staging, folder)


def _make_ready(folder: Path, overwrite: bool, resume: bool) -> None:
    staging = folder / STAGING
    if (staging / RUN_FILE).exists():  # Stopped while moving its finished files into place.
        _publish(staging, folder)
    unfinished = holds_finished_work(staging)
    if not (overwrite or (resume and (unfinished or (folder / RUN_FILE).exists()))):
        _check_free(folder)
    if unfinished and resume:
        # Tables that were being written may not be among those that are asked for now.
        for path in [each for each in staging.iterdir() if each.is_file()]:
            path.unlink()
        return
    if unfinished and not overwrite:
        _set_aside(staging)
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir()


def _set_aside(staging: Path) -> None:
    homes = (staging.parent / f".unfinished-{number}" for number in count(1))
    home = next(each for each in homes if not each.exists())
    home.mkdir()
    staging.rename(home / STAGING)
    notices.warning(
        "Starting afresh. The unfinished run that was here is now in %s: delete that, or finish "
        "it by giving it as --out with --resume.",
        home,
    )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    lock = filelock.FileLock(folder / _LOCK, blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"Another run is writing to {str(folder)!r}. Choose another --out."
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()


@contextmanager
def atomically(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` whole, and on the disk, or not at all."""
    partial = path.with_name(f".{path.name}{_PARTIAL}")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _remove_if_worthless(staging: Path) -> None:
    if not (holds_finished_work(staging) or (staging / RUN_FILE).exists()):
        shutil.rmtree(staging, ignore_errors=True)


def _check_free(folder: Path) -> None:
    present = sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
    if present:
        raise InputError(
            f"{str(folder)!r} already holds files ({', '.join(present[:3])}"
            f"{', ...' if len(present) > 3 else ''}). Choose another --out, or add --overwrite."
        )


def _listed_in(run_file: Path) -> list[str]:
    """What a run wrote. The user's own files are not among them."""
    try:
        return list(json.loads(run_file.read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _publish(staging: Path, folder: Path) -> None:
    """run.json marks a folder as complete, so the old one goes first and the new one last.

    If this is cut short, calling it again finishes the job.
    """
    for scrap in list(staging.rglob(f".*{_PARTIAL}")):
        scrap.unlink()
    replaced = staging / _REPLACED
    replaced.mkdir(exist_ok=True)
    waiting = {path.name for path in staging.iterdir()} - {_REPLACED}
    earlier = {*_listed_in(folder / RUN_FILE), *_listed_in(replaced / RUN_FILE)}
    outdated = waiting | (earlier - set(_listed_in(staging / RUN_FILE)))
    for path in sorted(folder.iterdir(), key=lambda path: path.name != RUN_FILE):
        if path.name in outdated:
            path.rename(replaced / path.name)
    for name in sorted(waiting, key=lambda name: name == RUN_FILE):
        (staging / name).rename(folder / name)
    shutil.rmtree(staging, ignore_errors=True)
