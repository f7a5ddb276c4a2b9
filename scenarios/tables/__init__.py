"""Read a user's CSV, TSV or xlsx file as a table of named columns."""

from scenarios.tables.header import header_key
from scenarios.tables.reading import MAX_ROWS, read_table
from scenarios.tables.table import Table

__all__ = ["MAX_ROWS", "Table", "header_key", "read_table"]
