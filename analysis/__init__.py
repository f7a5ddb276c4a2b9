"""Ensembles, elimination, validation, reports and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis.apportioning import sensitivity
    from analysis.calibrating import calibrate
    from analysis.economics.ranking import frontier
    from analysis.economics.study import cost_effectiveness
    from analysis.families.fgs_hiv.fitting import fit_fgs_hiv
    from analysis.families.japonicum.sampling import quadrants
    from analysis.families.snail_sizes.study import snail_structures
    from analysis.reintroducing import reintroduction
    from analysis.reopening import load_results, rebuild_report
    from analysis.results import Results
    from analysis.running import run, solve, validate
    from analysis.surveilling.study import surveillance
    from analysis.sweeping import sweep

__all__ = [
    "Results",
    "calibrate",
    "cost_effectiveness",
    "fit_fgs_hiv",
    "frontier",
    "load_results",
    "quadrants",
    "rebuild_report",
    "reintroduction",
    "run",
    "sensitivity",
    "snail_structures",
    "solve",
    "surveillance",
    "sweep",
    "validate",
]

_HOMES = {
    "Results": "results",
    "calibrate": "calibrating",
    "cost_effectiveness": "economics.study",
    "fit_fgs_hiv": "families.fgs_hiv.fitting",
    "frontier": "economics.ranking",
    "load_results": "reopening",
    "quadrants": "families.japonicum.sampling",
    "rebuild_report": "reopening",
    "reintroduction": "reintroducing",
    "run": "running",
    "sensitivity": "apportioning",
    "snail_structures": "families.snail_sizes.study",
    "solve": "running",
    "surveillance": "surveilling.study",
    "sweep": "sweeping",
    "validate": "running",
}


def __getattr__(name: str) -> Any:
    # The command line lives in this package, and its help shouldn't wait for Numba to load.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
