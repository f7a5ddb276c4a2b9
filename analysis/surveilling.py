"""How well a survey after the last round predicts elimination."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from abm.simulation import Simulation
from analysis.checkpoint import Arrays
from analysis.chunks import Chunks, calls_for, summed
from analysis.execution import Execution, Request, executing
from analysis.families import family_of
from analysis.folder import PathLike, path_or_none
from analysis.intervals import chance_columns, wilson
from analysis.results import Results
from analysis.running import RETURN_NOTE, Settings, resolve
from analysis.saving import write_study
from analysis.summary import for_strategy
from deterministic_reference.calibration import calibrate
from deterministic_reference.rates import Calibration
from deterministic_reference.solver import baseline_carriers
from scenarios.clock import month_of, to_months
from scenarios.errors import InputError, suggest
from scenarios.fields import MAX_YEARS, percent_hint
from scenarios.loading import ScenarioLike
from scenarios.people import MAX_PEOPLE
from scenarios.rules import TIE
from scenarios.series import ALL, Series
from scenarios.strategies import Strategy
from scenarios.surveys import Survey
from scenarios.swb import Scenario
from scenarios.uncertain_keys import refuse_uncertainty

YEARS_AFTER = (0.5, 1, 2, 3, 5, 7, 10)
SAMPLE_SIZES = (50, 100, 200, 400, 800)
THRESHOLDS = (0.005, 0.01, 0.02, 0.05)
CERTAINTY = 0.9
MAX_CHOICES = 50
_BLOCK = 25
ELIMINATED, RESURGED, UNRESOLVED = range(3)


@dataclass(frozen=True)
class _Watch:
    scenario: Scenario
    strategy: Strategy
    rates: Calibration
    survey: Survey
    months: list[int]
    sizes: list[int]
    thresholds: list[float]
    resurged_from: float
    """Share of people with a mated pair."""


@dataclass(frozen=True)
class _Counts:
    fates: np.ndarray
    passed: np.ndarray
    """[fate, time, size, threshold]"""
    took_everyone: np.ndarray
    """[time, size]"""


def surveillance(
    scenario: ScenarioLike,
    *,
    years_after: Iterable[float] = YEARS_AFTER,
    sample_sizes: Iterable[int] = SAMPLE_SIZES,
    thresholds: Iterable[float] = THRESHOLDS,
    certainty: float = CERTAINTY,
    survey: str | None = None,
    settings: Settings = None,
    strategies: Sequence[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
) -> Results:
    """Survey each replicate after its strategy's last round, and see how the replicate ends.

    `survey` names one of the scenario's surveys, for its ages, test and participation. Without
    it, people of all ages give one egg count each.
    """
    loaded = resolve(scenario, settings, strategies, replicates, seed)
    refuse_uncertainty(loaded, "surveillance")
    if not isinstance(loaded, Scenario):
        raise InputError(f'surveillance needs model = "swb", not {loaded.model!r}.')
    waits, sizes, limits = _checked_grid(years_after, sample_sizes, thresholds, certainty)
    design = _design(loaded, survey).model_copy(update={"size": sizes[-1]})
    months, notes = _survey_months(loaded, waits)
    rates = calibrate(loaded)
    resurged_from = sum(baseline_carriers(loaded)) / loaded.network().people / 2
    watches = [
        _Watch(loaded, loaded.strategy(name), rates, design, times, sizes, limits, resurged_from)
        for name, times in months.items()
    ]
    options = {"years_after": waits, "sample_sizes": sizes, "thresholds": limits, "survey": survey}
    request = Request("surveillance", loaded, options)
    with executing(request, workers, client, out, overwrite, resume, progress) as execution:
        grids, fates = [], []
        for name, watch, counts in zip(months, watches, _count(watches, execution), strict=True):
            grids.append(for_strategy(name, _grid_table(watch, waits, counts)))
            fates.append(for_strategy(name, _fate_table(counts.fates)))
        grid = pl.concat(grids)
        tables = {
            "surveillance": grid,
            "fates": pl.concat(fates),
            "earliest": earliest(grid, certainty),
        }
        results = Results(
            loaded, tables, notes=notes + _notes(loaded, tables), folder=path_or_none(out)
        )
        if execution.staging:
            details = options | {"certainty": certainty}
            write_study(execution.staging, "surveillance", results, details)
    return results


def _count(watches: list[_Watch], execution: Execution) -> list[_Counts]:
    groups = [
        calls_for(str(position), watch, watch.scenario.replicates, _BLOCK)
        for position, watch in enumerate(watches)
    ]
    return [_Counts(**each) for each in Chunks(execution).by_group(_watch_block, groups, summed)]


def _checked_grid(
    years_after: Iterable[float],
    sizes: Iterable[int],
    thresholds: Iterable[float],
    certainty: float,
) -> tuple[list[float], list[int], list[float]]:
    def checked(name: str, given: Iterable[float], most: float, rule: str) -> list[float]:
        values = list(given)
        if not 1 <= len(values) <= MAX_CHOICES:
            raise InputError(f"{name}: give from 1 to {MAX_CHOICES} values.")
        for value in values:
            is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
            if not (is_number and 0 < value <= most):
                hint = percent_hint(value) if most <= 1 else ""
                raise InputError(f"{name} = {value!r}: must be {rule}{hint}.")
        return sorted(set(map(float, values)))

    checked("certainty", [certainty], 1 - TIE, "above 0 and below 1")
    waits = checked("years_after", years_after, MAX_YEARS, f"above 0 and at most {MAX_YEARS}")
    counts = checked("sample_sizes", sizes, MAX_PEOPLE, f"from 1 to {MAX_PEOPLE:,}")
    for count in counts:
        if not count.is_integer():
            raise InputError(f"sample_sizes = {count}: must be a whole number of people.")
    limits = checked("thresholds", thresholds, 1 - TIE, "above 0 and below 1")
    return waits, list(map(int, counts)), limits


def _design(scenario: Scenario, name: str | None) -> Survey:
    if name is None:
        return Survey(name="surveillance", size=1)
    surveys = {survey.name: survey for survey in scenario.surveys}
    if name not in surveys:
        raise InputError(f"There is no survey {name!r}. {suggest(name, surveys)}")
    if surveys[name].of_snails or surveys[name].villages:
        raise InputError(f"survey = {name!r}: surveillance samples people, from every village.")
    return surveys[name]


def _survey_months(
    scenario: Scenario, waits: list[float]
) -> tuple[dict[str, list[int]], list[str]]:
    try:
        gaps = [to_months(wait) for wait in waits]
    except ValueError as error:
        raise InputError(f"years_after = {waits}: each {error}.") from None
    months, notes = {}, []
    for strategy in scenario.strategies:
        last = strategy.last_round(scenario.years)
        if last is None or strategy.phases:
            notes.append(f"{strategy.name} is left out: it has no fixed last round.")
            continue
        times = [month_of(last) + gap for gap in gaps]
        if within := [month for month in times if month < scenario.months]:
            months[strategy.name] = within
        if len(within) < len(times):
            notes.append(
                f"{strategy.name}: surveys {waits[len(within)]:g} or more years after the last "
                "round are left out, since they don't come before the horizon."
            )
    if not months:
        advice = "End the rounds earlier (--set strategies.end=10) or raise years."
        raise InputError("\n".join(["No strategy stops in time for a survey.", *notes[:5], advice]))
    return months, notes


def _watch_block(watch: _Watch, replicates: range) -> Arrays:
    simulation = Simulation(watch.scenario, watch.strategy, watch.rates)
    shape = len(watch.months), len(watch.sizes)
    counts = _Counts(
        np.zeros(3, int), np.zeros((3, *shape, len(watch.thresholds)), int), np.zeros(shape, int)
    )
    free, paired = (
        simulation.columns[Series(ALL, ALL, each)] for each in ("infection_free", "pair_prevalence")
    )
    stays_free = not family_of(watch.scenario.model).can_return(watch.scenario)
    for replicate in replicates:
        simulation.begin(watch.scenario.seed, replicate)
        found = np.full(shape, np.nan)
        for row, month in enumerate(watch.months):
            simulation.run_to(month)
            positive, _ = simulation.surveyor.examine(watch.survey, None)
            # Each smaller sample is the first part of the largest.
            examined = np.minimum(watch.sizes, len(positive))
            counts.took_everyone[row] += examined < watch.sizes
            if len(positive):
                found[row] = np.cumsum(positive)[examined - 1] / examined
        if stays_free:
            simulation.run_until_free()
        else:
            simulation.run_to(watch.scenario.months)
        last = simulation.history()[-1]
        fate = (
            ELIMINATED
            if last[free]
            else RESURGED
            if last[paired] >= watch.resurged_from
            else UNRESOLVED
        )
        counts.fates[fate] += 1
        counts.passed[fate] += found[..., None] < np.array(watch.thresholds) - TIE
    return vars(counts)


def predictive_values(fates: np.ndarray, passed: np.ndarray) -> dict[str, np.ndarray]:
    """From runs by fate, and those that passed by [fate, survey]. NaN where there are no cases.

    A run that is unresolved at the horizon has not been eliminated.
    """
    passes, right = passed.sum(axis=0), passed[ELIMINATED]
    failures = fates.sum() - passes
    with np.errstate(divide="ignore", invalid="ignore"):
        low, high = np.where(passes > 0, wilson(right, passes), np.nan)
        npv = (failures - (fates[ELIMINATED] - right)) / failures
        return {
            "passed": passes,
            "ppv": right / passes,
            "ppv_low": low,
            "ppv_high": high,
            "npv": npv,
        }


def _grid_table(watch: _Watch, waits: list[float], counts: _Counts) -> pl.DataFrame:
    points = list(product(waits[: len(watch.months)], watch.sizes, watch.thresholds))
    labels = pl.DataFrame(points, ["years_after", "sample_size", "threshold"], orient="row")
    passed, runs = counts.passed.reshape(3, -1), int(counts.fates.sum())
    further = {
        "replicates": runs,
        "passed_unresolved": passed[UNRESOLVED],
        "took_everyone": np.repeat(counts.took_everyone / runs, len(watch.thresholds)),
    }
    return labels.hstack(pl.DataFrame(predictive_values(counts.fates, passed) | further))


def _fate_table(fates: np.ndarray) -> pl.DataFrame:
    counts = dict(zip(("eliminated", "resurged", "unresolved"), fates.tolist(), strict=True))
    chance = {
        name: float(each) for name, each in chance_columns(fates[ELIMINATED], fates.sum()).items()
    }
    return pl.DataFrame({"replicates": int(fates.sum())} | counts | chance)


def earliest(grid: pl.DataFrame, certainty: float) -> pl.DataFrame:
    """For each strategy, the earliest and then smallest survey that is sure enough, if any is.

    The lower end of the interval decides: the best of many estimates would flatter itself.
    """
    order = ["years_after", "sample_size", "passed", "threshold"]
    sure = grid.filter(pl.col("ppv_low") >= certainty).sort(
        order, descending=[False, False, True, True]
    )
    strategies = (
        grid.select("strategy").unique(maintain_order=True).with_columns(certainty=certainty)
    )
    return strategies.join(
        sure.unique("strategy", keep="first"), "strategy", "left", maintain_order="left"
    )


def _notes(scenario: Scenario, tables: dict[str, pl.DataFrame]) -> list[str]:
    notes = [RETURN_NOTE] if family_of(scenario.model).can_return(scenario) else []
    if tables["fates"]["unresolved"].sum():
        notes.append(
            "Unresolved runs still have infection at the horizon, but under half the baseline "
            "number of carriers. They count as not eliminated. Raise years to resolve them."
        )
    short = tables["surveillance"].filter(pl.col("took_everyone") > 0)["sample_size"]
    if len(short):
        notes.append(
            f"Samples of {short[0]:,} or more can exceed those available, and then take everyone."
        )
    return notes
