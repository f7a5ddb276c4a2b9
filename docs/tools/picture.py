"""The README's picture, drawn from the folder of the run that it shows."""

from pathlib import Path

import polars as pl
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from analysis.report.drawing import line_style, styled


def draw_run(folder: Path, picture: Path) -> None:
    summary = pl.read_csv(folder / "summary.csv", infer_schema_length=None)
    summary = summary.filter(metric="prevalence", place="all", group="all")
    curves = pl.read_csv(folder / "elimination_curve.csv").filter(place="all")
    with styled():
        figure = Figure((9, 2.9), layout="constrained")
        left, right = figure.subplots(1, 2)
        for number, strategy in enumerate(summary["strategy"].unique(maintain_order=True)):
            runs, curve = summary.filter(strategy=strategy), curves.filter(strategy=strategy)
            style = line_style(number) | {"markevery": (12 * number, 60), "label": strategy}
            left.plot(runs["time"], runs["mean"], **style)
            right.plot(curve["time"], curve["probability"], **style)
            left.fill_between(
                *runs.select("time", "low", "high"), color=style["color"], alpha=0.13, linewidth=0
            )
        left.set(title="Prevalence: the mean, and 95% of runs", ylabel="People positive")
        right.set(title="Chance of elimination", ylabel="Runs free of infection", ylim=(-0.02, 1))
        for axes in (left, right):
            axes.set_xlabel("Time (years)")
            axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        right.legend(title="Control", loc="upper left", handlelength=3)
        figure.savefig(picture, dpi=110, metadata={"Software": None})
