"""The scenario of the model of genital schistosomiasis and HIV."""

from typing import Literal, Self

from pydantic import Field, model_validator

from scenarios.base import BaseScenario
from scenarios.fgs_hiv.biology import Fgs, Hiv, Population, Schistosomes, Snails
from scenarios.fgs_hiv.control import Drug, Strategy
from scenarios.fgs_hiv.economics import Economics
from scenarios.fields import Section, setting
from scenarios.schedule import check_horizons

CHILDREN, ADULTS, WOMEN, MEN = "children", "adults", "women", "men"


class Numerics(Section):
    steps_per_month: int = setting(30, "Time steps of the agents", ge=10, le=300)


class FgsHivScenario(BaseScenario):
    """What is asked of the model of FGS and HIV. Get one from `load_scenario`."""

    model: Literal["fgs-hiv"] = setting("fgs-hiv", "Model family")
    population: Population = Field(default_factory=Population)
    schistosomes: Schistosomes = Field(default_factory=Schistosomes)
    snails: Snails = Field(default_factory=Snails)
    fgs: Fgs = Field(default_factory=Fgs)
    hiv: Hiv = Field(default_factory=Hiv)
    drug: Drug = Field(default_factory=Drug)
    numerics: Numerics = Field(default_factory=Numerics)
    economics: Economics = Field(default_factory=Economics)
    strategies: tuple[Strategy, ...] = Field(default_factory=lambda: (Strategy(name="none"),))

    def strategy(self, name: str) -> Strategy:
        return self.strategies[self.strategy_position(name)]

    @model_validator(mode="after")
    def _check_strategies(self) -> Self:
        check_horizons(self.strategies, self.years)
        return self
