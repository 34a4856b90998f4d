"""Columns for a `DataTable` that are wide enough from its first paint."""

from collections.abc import Sequence

from rich.text import Text
from textual.widgets import DataTable


def add_fitted_columns(
    table: DataTable[Text], header: Sequence[Text], rows: Sequence[Sequence[Text]]
) -> None:
    """Widths that the table works out itself may come after its first paint, which it then keeps."""
    for column in zip(header, *rows, strict=True):
        table.add_column(column[0], width=max(cell.cell_len for cell in column))
