"""The kernel against rebop and GillesPy2 on one reaction network: python -m benchmarks.peers

It needs the `benchmarks` extra and g++. Compiling is not timed. The peers record four outputs each
quarter, while the kernel records all of its own each month.
"""

import os
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import metadata
from typing import NamedTuple

import numpy as np
from scipy import stats

from benchmarks.peer_solvers import GillesPy2Solver, rebop_exact
from benchmarks.reaction_network import METRICS, PACKETS_LOST, QUARTER, Advance, ReactionNetwork
from benchmarks.timing import kenya_high, machine, replicates_of
from scenarios import Scenario
from scenarios.clock import to_months
from scenarios.series import ALL, Series

_FALSE_ALARM_RATE = 0.01
_LEAPS_PER_QUARTER = (24, 48, 96, 192)
_KERNEL_BATCH = 20


@dataclass(frozen=True)
class Agreement:
    """Of every mean in every quarter, in standard errors beyond what the capped strata explain."""

    largest_gap: float
    limit: float
    typical_tolerance: float
    """The median limit, as a share of the mean: a bias much below it would go unseen."""

    @property
    def holds(self) -> bool:
        return self.largest_gap <= self.limit

    def __str__(self) -> str:
        return (
            f"means {'agree' if self.holds else 'DISAGREE'}: at most {self.largest_gap:.1f}"
            f" standard errors apart, against a limit of {self.limit:.1f}"
            f" (typically {self.typical_tolerance:.1%})"
        )


@dataclass(frozen=True)
class Peer:
    """Times are CPU seconds a replicate, and the ratio is that of the two."""

    name: str
    version: str
    method: str
    exact: bool
    seconds: float
    kernel_seconds: float
    agreement: Agreement

    @property
    def ratio(self) -> float:
        return self.seconds / self.kernel_seconds

    def __str__(self) -> str:
        return (
            f"{self.name} {self.version}, {self.method}: {self.seconds:.3f} s a replicate, "
            f"{self.ratio:,.0f} times the kernel's {1000 * self.kernel_seconds:.2f} ms\n"
            f"  {self.agreement}"
        )


class _SetUp(NamedTuple):
    name: str
    method: str
    exact: bool
    network: ReactionNetwork
    advance: Advance
    replicates: int


def against_peers(scenario: Scenario | None = None, replicates: int = 40) -> list[Peer]:
    """Every set-up tried. More `replicates` tighten the check, and so call for shorter leaps."""
    scenario = scenario or kenya_high()
    ours, rng = kernel_runs(scenario, 1000), np.random.default_rng(1)
    _, kernel_batch = replicates_of(scenario, _KERNEL_BATCH)
    peers: list[Peer] = []
    for name, method, exact, network, advance, count in _set_ups(scenario, replicates):
        theirs, their_seconds, our_seconds = [], [], []
        # Taking turns spreads a noisy machine over both.
        for _ in range(count):
            stopwatch = _stopwatch()
            theirs.append(network.replicate(advance, rng))
            their_seconds.append(stopwatch())
            stopwatch = _stopwatch()
            kernel_batch()
            our_seconds.append(stopwatch() / _KERNEL_BATCH)
        seconds = statistics.fmean(their_seconds), statistics.fmean(our_seconds)
        found = agreement(np.array(theirs), ours)
        peers.append(Peer(name, metadata.version(name), method, exact, *seconds, found))
        # Shorter leaps would only be slower still.
        if not exact and peers[-1].ratio >= fastest(peers).ratio:
            break
    return peers


def fastest(peers: list[Peer]) -> Peer:
    """The one to compare with: the fastest whose means agree."""
    for each in peers:
        # Passing over it would flatter the kernel, and hide that one of the two is wrong.
        if each.exact and not each.agreement.holds:
            raise RuntimeError(f"an exact solver disagrees, so no ratio can be given.\n{each}")
    return min((each for each in peers if each.agreement.holds), key=lambda each: each.ratio)


def agreement(theirs: np.ndarray, ours: np.ndarray) -> Agreement:
    """Both are [replicate, quarter, metric]. Our many runs give the spread of both."""
    means = ours.mean(axis=0)
    error = ours.std(axis=0, ddof=1) * np.sqrt(1 / len(theirs) + 1 / len(ours))
    gaps = (np.abs(theirs.mean(axis=0) - means) - PACKETS_LOST * means) / error
    limit = float(stats.norm.isf(_FALSE_ALARM_RATE / 2 / gaps.size))
    tolerance = float(np.median(limit * error / means)) + PACKETS_LOST
    return Agreement(float(gaps.max()), limit, tolerance)


def kernel_runs(scenario: Scenario, replicates: int) -> np.ndarray:
    """[replicate, quarter, metric], as `ReactionNetwork.replicate` gives each."""
    simulation, run_one = replicates_of(scenario, 1)
    columns = [simulation.columns[Series(ALL, ALL, metric)] for metric in METRICS]
    months, runs = to_months(QUARTER), []
    for _ in range(replicates):
        run_one()
        runs.append(simulation.records.values[months::months, columns])
    return np.array(runs)


def _set_ups(scenario: Scenario, replicates: int) -> Iterator[_SetUp]:
    """A running infectivity speeds exact events, and slows leaps. Leaps come longest first."""
    running = ReactionNetwork(scenario, running_infectivity=True)
    # rebop is by far the slowest, and has no step for the check to choose.
    few = -(-replicates // 3)
    yield _SetUp("rebop", "exact, sparse", True, running, rebop_exact(running), few)
    exact = GillesPy2Solver(running, leaping=False)
    yield _SetUp("GillesPy2", "exact, in C++", True, running, exact.with_steps(), replicates)
    summed = ReactionNetwork(scenario, running_infectivity=False)
    leaping = GillesPy2Solver(summed, leaping=True)
    for leaps in _LEAPS_PER_QUARTER:
        method = f"{leaps / QUARTER:.0f} leaps a year, in C++"
        yield _SetUp("GillesPy2", method, False, summed, leaping.with_steps(leaps), replicates)


def _stopwatch() -> Callable[[], float]:
    """CPU seconds from now, with those of child processes, in which GillesPy2 simulates."""

    def now() -> float:
        spent = os.times()
        return time.process_time() + spent.children_user + spent.children_system

    started = now()
    return lambda: now() - started


if __name__ == "__main__":
    print(machine())
    tried = against_peers()
    print(*tried, sep="\n")
    best = fastest(tried)
    print(f"{best.ratio:,.0f} times faster than {best.name} ({best.method}; target: 100)")
