"""`schisto` in a process of its own: its time beside its kernel's, and its peak memory.

`python -m benchmarks.whole_command ARGUMENTS` runs it and prints the seconds spent in the kernel.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any, NamedTuple


class Measured(NamedTuple):
    seconds: float
    """By the clock, from starting Python to its exit."""
    kernel_seconds: float
    peak_bytes: int


def measure_run(*arguments: object) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        command = ["run", "kenya-high", "--out", folder, *map(str, arguments)]
        started = time.perf_counter()
        pipes: Any = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([sys.executable, "-m", __name__, *command], **pipes) as running:
            assert running.stdout is not None
            printed = running.stdout.read()
            _, status, used = os.wait4(running.pid, 0)
        seconds = time.perf_counter() - started
    if status:
        raise RuntimeError(f"schisto {' '.join(command)} failed")
    peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measured(seconds, float(printed.split()[-1]), peak)


def _run_timing_the_kernel(arguments: list[str]) -> None:
    from abm import simulation
    from analysis.cli import main

    bound, spent = simulation.bound, []

    def timed(*example: Any) -> Callable[..., int]:
        kernel = bound(*example)

        def call(*tables: Any) -> int:
            started = time.perf_counter()
            status = kernel(*tables)
            spent.append(time.perf_counter() - started)
            return int(status)

        return call

    vars(simulation)["bound"] = timed
    try:
        main(arguments)
    finally:
        print(sum(spent))


if __name__ == "__main__":
    _run_timing_the_kernel(sys.argv[1:])
