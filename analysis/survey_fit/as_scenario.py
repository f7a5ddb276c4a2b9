"""From posterior rates to a scenario that draws on them.

A draw is stated as the baseline that its rates lead to. Calibration then finds those rates again;
and if the user changes worm life or the like, it still meets what the survey found.
"""

import numpy as np
import polars as pl

from analysis.survey_fit.draws import DRAWS_FILE, central_draw, draws_setting
from deterministic_reference.arrays import Floats
from deterministic_reference.at_rest import baselines_at
from deterministic_reference.calibration import calibrate
from deterministic_reference.rates import MAX_SNAIL_RATE, egg_weights, snail_rates
from scenarios.errors import InputError
from scenarios.fields import GROUPS
from scenarios.loading import load_scenario
from scenarios.swb import Scenario
from scenarios.uncertain_keys import certain, uncertain_keys

_SATURATION = "snails.saturation"


def draw_table(base: Scenario, rates: Floats) -> tuple[pl.DataFrame, list[str]]:
    """A column for each scenario key, and any notes on them."""
    prevalence, heavy, pairs = baselines_at(certain(base), rates).transpose(1, 2, 0)
    columns = {}
    for position, group in enumerate(GROUPS):
        columns[f"baseline.{group}.prevalence"] = prevalence[position]
        columns[f"baseline.{group}.heavy_prevalence"] = heavy[position]
        columns[f"eggs.aggregation.{group}"] = rates[:, 2, position]
    shed = (egg_weights(base, rates[:, 1]) * pairs.T) @ base.population.shares.values
    network = base.network()
    force = np.array([snail_rates(base, network, each[None])[2][0] for each in shed])
    if force.max() <= MAX_SNAIL_RATE or _SATURATION in uncertain_keys(base):
        return pl.DataFrame(columns), []
    # So far from saturation, the force on snails is in proportion to eggs whatever this value.
    raised = base.snails.saturation * np.maximum(force / (0.8 * MAX_SNAIL_RATE), 1)
    note = (
        f"In {np.mean(force > MAX_SNAIL_RATE):.1%} of draws there are too few eggs to keep the "
        f"base's snails infected, so {DRAWS_FILE} raises {_SATURATION} for them. With so little "
        "infection, the base's snail densities are doubtful."
    )
    return pl.DataFrame(columns | {_SATURATION: np.minimum(raised, 1_000)}), [note]


def scenario_from(base: Scenario, draws: pl.DataFrame, description: str, source: str) -> Scenario:
    """Its stated values are the medians, or the draw nearest them if they don't fit together."""
    medians = np.median(draws.to_numpy(), axis=0)
    stated = dict(zip(draws.columns, medians.tolist(), strict=True))
    try:
        calibrate(load_scenario(certain(base), stated))
    except InputError:
        stated = central_draw(draws)
    credits = {f"sources.{key}": source for key in ("baseline", "eggs.aggregation")}
    cleared = {"baseline": base.baseline.model_dump(), "eggs.aggregation": 1.0}
    settings = cleared | stated | credits | {"description": description} | draws_setting(draws)
    scenario: Scenario = load_scenario(base, settings)
    return scenario
