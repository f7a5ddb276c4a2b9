"""The rows of the one sheet of an xlsx file that holds the table."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from scenarios import cells
from scenarios.errors import InputError
from scenarios.tables.header import (
    HEADER_SEARCH_ROWS,
    Names,
    Row,
    find_header,
)
from scenarios.tables.refusals import quote, row_error

MAX_UNPACKED_WORKBOOK_BYTES = 500_000_000


def workbook_rows(data: bytes, names: Names, path: Path) -> Iterator[Row]:
    import openpyxl  # type: ignore[import-untyped]

    def load(*, results: bool) -> Any:
        with warnings.catch_warnings(action="ignore"):  # They concern styles, never values.
            return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)

    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED_WORKBOOK_BYTES:
            limit = f"{MAX_UNPACKED_WORKBOOK_BYTES:,} bytes"
            raise InputError(f"{path} unpacks to more than {limit}. Save the table as CSV.")
        with closing(load(results=True)) as book, closing(load(results=False)) as formulas:
            title = _choose_sheet(book, names, path)
            yield from _sheet_rows(book[title], formulas[title], path)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can raise almost anything in openpyxl.
        raise InputError(f"{path} is not a readable workbook. Save it as xlsx or CSV.") from error


def _choose_sheet(book: Any, names: Names, path: Path) -> str:
    scores = {}
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # Some programs record the wrong size.
            head = sheet.iter_rows(max_row=HEADER_SEARCH_ROWS, values_only=True)
            rows = ([cells.workbook_text(value, None) for value in row] for row in head)
            scores[sheet.title] = find_header(rows, names)[0][0]
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]]:
        sheets = " and ".join(map(quote, best))
        raise InputError(f"{path}: sheets {sheets} match equally well. Hide all but the right one.")
    return best[0]


def _sheet_rows(results: Any, formulas: Any, path: Path) -> Iterator[Row]:
    formulas.reset_dimensions()
    formula_rows = enumerate(formulas.iter_rows(values_only=True), 1)
    for number, row in enumerate(results.iter_rows(), 1):
        # A formula that was never calculated looks blank, so blanks need a second look.
        blanks = [at for at, c in enumerate(row) if c.value is None and c.data_type == "n"]
        if blanks:
            written = next(values for at, values in formula_rows if at == number)
            if formula := next((written[at] for at in blanks if written[at]), None):
                fix = "Open the workbook in a spreadsheet program and save it again."
                raise row_error(path, number, f"{quote(str(formula))} has no saved result. {fix}")
        yield [cells.workbook_text(cell.value, cell.number_format) for cell in row]
