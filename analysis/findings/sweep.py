"""What `sweep` found."""

from analysis.results import Results
from analysis.wording import TextTable, interval, number, percent


def sweep_table(results: Results) -> TextTable:
    keys = results.sweep.columns[: results.sweep.columns.index("strategy") + 1]
    rows = [
        [*(number(row[key]) for key in keys), percent(row["probability"]), interval(row)]
        for row in results.sweep.iter_rows(named=True)
    ]
    return TextTable([*keys[:-1], "Strategy", "Eliminated", "95% interval"], rows, len(keys))


def threshold_sentences(results: Results) -> list[str]:
    if "threshold" not in results.tables:
        return []
    others = results.threshold.columns[: results.threshold.columns.index("strategy")]
    sentences = []
    for row in results.threshold.iter_rows(named=True):
        subject = ", ".join([row["strategy"], *(f"{key} = {number(row[key])}" for key in others)])
        goal = f"a {row['target'] * 100:g}% chance"
        if row["value"] is None:
            sentences.append(f"{subject}: no {row['key']} in the grid gives {goal}.")
            continue
        if row["bound"] in ("any", "peak"):
            said = {
                "any": f"every {row['key']} in the grid gives {goal}.",
                "peak": f"the chance doesn't move one way with {row['key']}, so there is no "
                f"threshold. It is highest at {number(row['value'])}, which gives {goal}.",
            }
            sentences.append(f"{subject}: {said[row['bound']]}")
            continue
        low, high = (
            "beyond the grid" if row[end] is None else number(row[end]) for end in ("low", "high")
        )
        crossing = "" if row["estimate"] is None else f"at about {row['estimate']:.3g}, "
        sentences.append(
            f"{subject}: the {row['bound']} {row['key']} in the grid that gives {goal} is "
            f"{number(row['value'])} (crossing {crossing}95% interval {low} to {high})."
        )
    return sentences
