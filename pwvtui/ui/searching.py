"""A search field over a table: type to narrow it, arrows to move, Enter to choose."""

from collections.abc import Iterable, Sequence
from typing import Generic, TypeVar

from rich.text import Text
from textual import events
from textual.binding import Binding
from textual.widget import Widget
from textual.widgets import DataTable

from pwvtui.ui.form import Field
from pwvtui.ui.page import Line, Page

T = TypeVar("T")
R = TypeVar("R")

_ROWS_AT_A_TIME = 60  # a table of thousands of rows would take seconds to fill at every key


class SearchPage(Page[R], Generic[T, R]):
    """Subclasses load their items, then call `search_again`."""

    PLACEHOLDER = ""
    DEFAULT_CSS = """
    SearchPage > Field { margin: 1 1 0 1; }
    SearchPage > DataTable { height: 1fr; margin: 1 0 0 0; overflow-x: hidden; }
    SearchPage > #count { height: 1; padding: 0 1; color: $text-muted; }
    """
    BINDINGS = [
        Binding("down", "move(1)", "Move", show=False, tooltip="Move through the list"),
        Binding("up", "move(-1)", "Move", show=False, tooltip="Move through the list"),
        Binding("pagedown", "move(15)", show=False),
        Binding("pageup", "move(-15)", show=False),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.field = Field(placeholder=self.PLACEHOLDER)
        self.table: DataTable[Text] = DataTable(cursor_type="row", cursor_foreground_priority="css")
        self.table.can_focus = False
        self.found: Sequence[T] = []
        self.loaded = False
        self._searched_for: str | None = None
        self._choose_when_loaded = False

    def body(self) -> Iterable[Widget]:
        yield self.field
        yield self.table
        yield Line("Reading the store…", id="count")

    def columns(self, width: int) -> dict[str, int]:
        """Headings with their widths. Cells beyond the last heading are left out."""
        raise NotImplementedError

    def cells(self, item: T) -> Sequence[Text]:
        raise NotImplementedError

    def matching(self, query: str) -> tuple[Sequence[T], str]:
        """The items, and a line about how many there are."""
        raise NotImplementedError

    def chosen(self, item: T) -> None:
        raise NotImplementedError

    @property
    def current(self) -> T | None:
        return self.found[self.table.cursor_row] if self.table.cursor_row < len(self.found) else None

    def search_again(self, cursor: int = 0) -> None:
        self.loaded, self._searched_for = True, self.field.value
        self.found, count = self.matching(self.field.value)
        self.query_one("#count", Line).show(count)
        self.table.clear(columns=True)
        for heading, width in self.columns(self.size.width).items():
            self.table.add_column(heading, width=width)
        self._move_to(cursor)
        if self._choose_when_loaded:
            self._choose_when_loaded = False
            self.action_choose()

    def _move_to(self, row: int) -> None:
        row = max(0, min(row, len(self.found) - 1))
        shown = self.table.row_count
        if shown < row + self.size.height:
            for item in self.found[shown : row + self.size.height + _ROWS_AT_A_TIME]:
                self.table.add_row(*self.cells(item)[: len(self.table.columns)])
        self.table.move_cursor(row=row)

    def on_input_changed(self) -> None:
        if self.loaded and self.field.value != self._searched_for:
            self.search_again()

    def on_resize(self, _: events.Resize) -> None:
        if self.loaded:
            self.search_again(self.table.cursor_row)

    def on_input_submitted(self) -> None:
        self.action_choose()

    def on_data_table_row_selected(self) -> None:
        self.action_choose()

    def action_move(self, by: int) -> None:
        self._move_to(self.table.cursor_row + by)

    def action_choose(self) -> None:
        # A scanner's Enter can come before the list has loaded, or has caught up with the field.
        self._choose_when_loaded = not self.loaded
        self.on_input_changed()
        if (item := self.current) is not None:
            self.chosen(item)
