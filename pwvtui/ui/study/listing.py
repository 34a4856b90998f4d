"""A list that is filled again as the store changes, without losing the operator's place."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any

from rich.text import Text
from textual.binding import Binding
from textual.widgets import DataTable

from pwvtui.bedside.study.demo import demo_subjects_missing
from pwvtui.ui.look import plain
from pwvtui.ui.page import Page

_FOLLOW_DEMO_S = 1.5


class Listing(DataTable[Text]):
    DEFAULT_CSS = "Listing { height: 1fr; }"
    BINDINGS = [Binding("enter", "select_cursor", "Open")]

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id, cursor_type="row")

    @property
    def chosen(self) -> str | None:
        """The key of the row under the cursor."""
        return self.ordered_rows[self.cursor_row].key.value if self.row_count else None

    def choose(self, key: str | None) -> None:
        if key and key in self.rows:
            self.move_cursor(row=self.get_row_index(key))

    def show(
        self, header: Sequence[str], rows: Mapping[str, Sequence[Text]], *, widest: int, figures: bool = False
    ) -> None:
        """Cells are cut at `widest`. With `figures`, the columns after the first align to the right."""

        def fitted(cells: Sequence[Text]) -> Sequence[Text]:
            for column, cell in enumerate(cells):
                cell.truncate(widest, overflow="ellipsis")
                cell.justify = "right" if figures and column else "left"
            return cells

        chosen = self.chosen
        self.clear(columns=True)
        if rows:
            self.add_columns(*fitted([plain(name) for name in header]))
        for key, cells in rows.items():
            self.add_row(*fitted(cells), key=key)
        self.choose(chosen)


async def follow_demo(page: Page[Any], read: Callable[[], Awaitable[None]]) -> None:
    """Read once, and again and again for as long as the demo's study is still being made."""
    app = page.app
    with app.reporting():
        while True:
            growing = app.station.demo and bool(
                await asyncio.to_thread(demo_subjects_missing, app.store, app.settings)
            )
            await read()
            if not growing or not page.is_current:
                return
            await asyncio.sleep(_FOLLOW_DEMO_S)
