"""Speed ratios of the main model: python -m benchmarks.speed [mesa] [worms] [villages]"""

import statistics
import sys

import numpy as np
from scipy import stats

from abm.simulation import Simulation
from benchmarks.ordinary_mesa import OrdinaryModel
from benchmarks.timing import kenya_high, machine, median_ratio, replicates_of, side_by_side
from scenarios import Scenario
from scenarios.series import Series

_CHECKED_YEARS = (2, 5, 10)


def against_ordinary_mesa(rounds: int = 10, batch: int = 100) -> None:
    scenario = kenya_high()
    simulation, compiled = replicates_of(scenario, batch)
    starter, _ = replicates_of(scenario, 0)
    ordinary_worms = []

    def ordinary() -> None:
        starter.begin(2, len(ordinary_worms))
        starter.settle()
        model = OrdinaryModel(
            scenario, starter.world.people[["group", "units"]].tolist(), len(ordinary_worms)
        )
        found = []
        for week in range(1, 521):
            model.step()
            found += [model.mean_worms] * (week / 52 in _CHECKED_YEARS)
        ordinary_worms.append(found)

    slow, fast = side_by_side(ordinary, compiled, rounds=rounds)
    print(f"Ordinary Mesa: {statistics.median(slow):.2f} s a replicate")
    print(f"Compiled: {1000 * statistics.median(fast) / batch:.2f} ms a replicate")
    print(f"  {batch * median_ratio(slow, fast):,.0f} times faster (target: 200)")
    ours = _mean_worms(simulation, 400)
    for year, theirs, mine in zip(
        _CHECKED_YEARS, np.transpose(ordinary_worms), ours.T, strict=True
    ):
        error = np.hypot(mine.std() / np.sqrt(rounds), stats.sem(mine))
        gap = (theirs.mean() - mine.mean()) / error
        verdict = "agree" if abs(gap) < 3 else "DISAGREE"
        print(
            f"  Mean worms, year {year}: {theirs.mean():.3f} and {mine.mean():.3f};",
            f"{gap:+.1f} standard errors apart, so they {verdict}",
        )


def _mean_worms(simulation: Simulation, replicates: int) -> np.ndarray:
    column, found = simulation.columns[Series("all", "all", "mean_worms")], []
    for replicate in range(replicates):
        simulation.begin(3, replicate)
        simulation.run_to(120)
        found.append(simulation.records.values[12 * np.array(_CHECKED_YEARS), column])
    return np.array(found)


def single_worms_against_packets(rounds: int = 9, batch: int = 20) -> None:
    """Untreated, so that as many worms die as arrive and the events can be counted."""
    base = {"drug__action": "binomial", "strategies__mda": [], "strategies__molluscicide": []}
    individual = {"worms__unit": "single", "exposure__shape": 1, "population__ageing": "calendar"}
    cases = {
        "packets": {},
        "single worms": {"worms__unit": "single"},
        "with exposure and ages": individual,
    }
    simulations, works = zip(
        *(replicates_of(kenya_high(**base, **each), batch) for each in cases.values()), strict=True
    )
    seconds = side_by_side(*works, rounds=rounds)
    events = [2 * each.world.contacts["worms_gained"].sum() * batch for each in simulations]
    for name, taken, count in zip(cases, seconds, events, strict=True):
        ratio = median_ratio(taken, seconds[0]) * events[0] / count
        print(
            f"{name}: {1e9 * statistics.median(taken) / count:.0f} ns a worm event,",
            f"{ratio:.2f} times that of packets (target: 2)",
        )


def ring_of(villages: int) -> Scenario:
    """Each village has its own patch, and one link of each kind to the next."""
    names = [f"Village {number}" for number in range(villages)]
    links = [
        {"kind": kind, "from": origin + suffix, "to": destination + suffix, "rate": rate}
        for origin, destination in zip(names, [*names[1:], names[0]], strict=True)
        for kind, suffix, rate in (
            ("snails", " water", 0.1),
            ("visits", "", 0.05),
            ("moves", "", 0.01),
        )
    ]
    places = {"villages": [{"name": name} for name in names], "links": links}
    return kenya_high(population__size=1000, snails__capacity=4000, **places)


def hundred_villages_against_ten(rounds: int = 9) -> None:
    (_, ten), (_, hundred) = replicates_of(ring_of(10), 10), replicates_of(ring_of(100), 1)
    small, large = side_by_side(ten, hundred, rounds=rounds)
    print(
        f"10 villages: {100 * statistics.median(small):.1f} ms;",
        f"100: {1000 * statistics.median(large):.0f} ms",
    )
    print(f"  {10 * median_ratio(large, small):.1f} times the time (target: 12)")


BENCHMARKS = {
    "mesa": against_ordinary_mesa,
    "worms": single_worms_against_packets,
    "villages": hundred_villages_against_ten,
}

if __name__ == "__main__":
    print(machine())
    for chosen in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[chosen]()  # type: ignore[operator]
