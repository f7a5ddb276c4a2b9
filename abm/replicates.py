"""An ensemble's replicate, on the kernel alone or through a user's Mesa classes."""

from collections.abc import Mapping
from typing import Any, TypeVar

import abm
from abm.running import MonthlySimulation
from scenarios.base import BaseScenario

AnySimulation = TypeVar("AnySimulation", bound=MonthlySimulation)

# By name, since an ensemble without such classes shouldn't wait for Mesa to load.
_MODELS = {
    "swb": "SchistoModel",
    "japonicum": "JaponicumModel",
    "snail-sizes": "SnailSizesModel",
    "fgs-hiv": "FgsHivModel",
}


class SteppedModel:
    """`classes` may hold `model_class`, `human_class` and `snail_patch_class`."""

    def __init__(
        self,
        scenario: BaseScenario,
        strategy: str,
        classes: Mapping[str, Any],
        seed: int,
        replicate: int,
    ) -> None:
        agents = dict(classes)
        kind = agents.pop("model_class", None) or getattr(abm, _MODELS[scenario.model])
        self._model = kind(scenario, strategy, seed=seed, replicate=replicate, **agents)
        self.simulation: Any = self._model._simulation

    def run_to(self, month: int) -> None:
        for expected in range(self.simulation.month + 1, month + 1):
            self._model.step()
            if self.simulation.month != expected:
                raise RuntimeError("a model's step must call super().step() exactly once")


def finished(
    simulation: AnySimulation,
    classes: Mapping[str, Any],
    seed: int,
    replicate: int,
    until_free: bool,
) -> AnySimulation:
    """A replicate at its end. Without `classes` it is `simulation` itself, refilled."""
    scenario = simulation.scenario
    if classes:
        model = SteppedModel(scenario, simulation.strategy.name, classes, seed, replicate)
        model.run_to(scenario.months)
        return model.simulation
    simulation.begin(seed, replicate)
    if until_free:
        simulation.run_until_free()
    else:
        simulation.run_to(scenario.months)
    return simulation
