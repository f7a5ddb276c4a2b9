"""Spreading calls over this machine's cores, with their results in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import Any, TypeVar

import loky

from scenarios.errors import InputError

MAX_WORKERS = 1_024
# Kernels release the interpreter lock, and threads start at once. Beyond this many, the little
# Python round each replicate would keep them waiting, so processes take over.
MOST_THREADS = 4
_ONE_THREAD_EACH = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"
)

Result = TypeVar("Result")


def worker_count(workers: int | None) -> int:
    if workers is None:
        return int(loky.cpu_count())
    if not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers = {workers}: must be from 1 to {MAX_WORKERS:,}.")
    return workers


def in_order(
    function: Callable[..., Result],
    calls: Iterable[tuple[Any, ...]],
    workers: int,
    *,
    compiled: bool = True,
) -> Generator[Result, None, None]:
    """`function(*call)` for each call. Few are ever waiting, so memory stays flat."""
    calls = iter(calls)
    threads = compiled and workers <= MOST_THREADS
    # Run here first, so that the kernel is compiled once and not by every process.
    for call in calls if workers == 1 else islice(calls, 0 if threads else 1):
        yield function(*call)
    if workers == 1:
        return
    if threads:
        executor = ThreadPoolExecutor(workers)
    else:
        executor = loky.ProcessPoolExecutor(workers, env=_ONE_THREAD_EACH)
    waiting: deque[Future[Result]] = deque()
    try:
        for call in calls:
            waiting.append(executor.submit(function, *call))
            if len(waiting) >= 4 * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        if threads:
            executor.shutdown(wait=not waiting, cancel_futures=True)
        else:
            executor.shutdown(kill_workers=bool(waiting))  # type: ignore[call-arg]
