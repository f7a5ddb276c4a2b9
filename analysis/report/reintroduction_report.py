"""The report of `reintroduction`."""

from analysis.findings.reintroduction import reintroduction_table
from analysis.report.page import Section, render
from analysis.results import Results


def reintroduction_report(results: Results) -> str:
    parts = [reintroduction_table(results), *results.notes]
    section = Section("Chance that one infected arrival brings transmission back", parts)  # type: ignore[arg-type]
    return render("Reintroduction", results.scenario, [section])
