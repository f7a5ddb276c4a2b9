"""Sweeps, and the value at which a chance reaches its target."""

import numpy as np
import polars as pl
import pytest

from analysis import run, sweep
from analysis.intervals import chance_columns
from analysis.sweeping import threshold_table
from scenarios import InputError
from tests.support import village


def curve(*eliminated):
    counts = np.array(eliminated)
    columns = {"x": 10.0 * np.arange(len(counts)), "strategy": "s"}
    return pl.DataFrame(columns | chance_columns(counts, 100))


@pytest.mark.parametrize(
    ("eliminated", "expected"),
    [
        ((0, 40, 78, 82, 99), ("least", 30, 25, 10, 40)),
        ((99, 82, 78, 40, 0), ("most", 10, 15, 0, 30)),
        ((0, 10, 20), ("least", None, None, 20, None)),
        ((95, 99), ("any", 0, None, None, 0)),
        ((40, 95, 30, 45), ("peak", 10, None, None, None)),
        ((0, 81, 77, 95), ("least", 30, 20.625, 0, 30)),  # A chance dip is pooled.
    ],
)
def test_the_value_that_reaches_a_target(eliminated, expected):
    found = threshold_table(curve(*eliminated), ["x"], 0.8)
    assert found.select("bound", "value", "estimate", "low", "high").row(0) == pytest.approx(
        expected
    )


def test_a_sweep_is_its_runs_side_by_side():
    scenario = village({"population.size": 100, "years": 8, "replicates": 60}, mda=[{"every": 0.5}])
    vary = {"strategies.end": np.array([1, 8]), "drug.action": ["floor", "binomial"]}
    results = sweep(scenario, vary, target=0.1, workers=1)
    assert results.sweep.columns[:3] == ["strategies.end", "drug.action", "strategy"]
    alone = run(
        scenario, settings={"strategies.end": 8, "drug.action": "floor"}, workers=1
    ).elimination
    assert results.sweep.drop(list(vary))[2].equals(alone)
    assert results.threshold["drug.action", "value"].rows() == [("floor", 8), ("binomial", 8)]


@pytest.mark.parametrize(
    ("vary", "target", "words"),
    [
        ({"compliance.never_treated": [0.1, 0.5]}, None, "With compliance.never_treated=0.5"),
        ({"years": [1, 1]}, None, "each once"),
        ({"years": [1, 2]}, 90, "write 0.9 for 90%"),
        ({"drug.action": ["floor", "binomial"]}, 0.9, "two or more numbers"),
        ({"seed": range(3000)}, None, "limit of 2,000"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_runs(vary, target, words):
    with pytest.raises(InputError, match=words):
        sweep(village(mda=[{}]), vary, target=target)
