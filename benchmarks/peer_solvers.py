"""rebop and GillesPy2, each made ready to advance a reaction network as fast as it can."""

import os
import shlex
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.reaction_network import QUARTER, Advance, ReactionNetwork

# -Ofast lets the sum of the propensities, which every exact event redoes, be vectorised.
_FASTEST_FLAGS = "-Ofast -march=native -flto -funroll-loops"


def rebop_exact(network: ReactionNetwork, *, sparse: bool = True) -> Advance:
    import rebop

    system = rebop.Gillespie()
    for each in network.reactions:
        products = list(Counter(each.products).elements())
        system.add_reaction(each.rate, list(each.reactants), products)

    def advance(counts: np.ndarray, quarters: int, rng: np.random.Generator) -> np.ndarray:
        start = dict(zip(network.species, counts.tolist(), strict=True))
        found = system.run(start, quarters * QUARTER, quarters, rng=rng, sparse=sparse)
        return np.column_stack([found[name].values[1:] for name in network.species])

    return advance


class GillesPy2Solver:
    """One of its C++ solvers, compiled once. `leaping` picks fixed leaps over exact events.

    Time is counted in steps, whose length is a parameter, so that one program serves every step.
    """

    def __init__(self, network: ReactionNetwork, *, leaping: bool) -> None:
        import gillespy2

        self._species = network.species
        model = gillespy2.Model(name="schistosomiasis")
        model.add_parameter(gillespy2.Parameter(name="step_years", expression=QUARTER))
        model.add_species([gillespy2.Species(name=n, initial_value=1) for n in network.species])
        model.add_reaction(
            [
                gillespy2.Reaction(
                    name=f"r{number}",
                    reactants=each.reactants,
                    products=each.products,
                    propensity_function=f"step_years * {each.propensity}",
                )
                for number, each in enumerate(network.reactions)
            ]
        )
        with _optimising_compiler():
            self._solver: Any = (
                gillespy2.TauLeapingCSolver(model, variable=True, constant_tau_stepsize=1)
                if leaping
                else gillespy2.SSACSolver(model, variable=True)
            )
        # Each call would check the unchanged model again, which takes longer than simulating it.
        self._solver.model.compile_prep = lambda: None
        self._solver._build = lambda *_: self._solver.build_engine.get_executable_path()

    def with_steps(self, steps_per_quarter: int = 1) -> Advance:
        def advance(counts: np.ndarray, quarters: int, rng: np.random.Generator) -> np.ndarray:
            start = dict(zip(self._species, counts.tolist(), strict=True))
            self._solver.model.tspan = None  # It keeps the last call's, and then refuses ours.
            (found,) = self._solver.run(
                t=quarters * steps_per_quarter,
                increment=steps_per_quarter,
                seed=int(rng.integers(1, 2**31)),
                variables=start | {"step_years": QUARTER / steps_per_quarter},
            )
            return np.column_stack([found[name][1:] for name in self._species]).astype(np.int64)

        return advance


@contextmanager
def _optimising_compiler() -> Iterator[None]:
    """GillesPy2 compiles without optimisation and takes no flags, so wrap the g++ that it finds."""
    compiler = shutil.which("g++")
    if compiler is None:
        raise SystemExit("GillesPy2's fast solvers need g++. Install it, and try again.")
    with tempfile.TemporaryDirectory() as folder:
        wrapper = Path(folder) / "g++"
        wrapper.write_text(f'#!/bin/sh\nexec {shlex.quote(compiler)} {_FASTEST_FLAGS} "$@"\n')
        wrapper.chmod(0o755)
        # It looks for scons on the path too, where an unactivated environment isn't.
        path = os.pathsep.join([folder, str(Path(sys.executable).parent), os.environ["PATH"]])
        with mock.patch.dict(os.environ, PATH=path):
            yield
