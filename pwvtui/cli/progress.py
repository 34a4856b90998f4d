"""A progress bar on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator

_WIDTH = 24
_LINES_IN_A_LOG = 10


@contextlib.contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[int, int], None]]:
    """Call it with how many are done, of how many. A terminal sees one line; a log gets a few."""
    in_place = sys.stderr.isatty()
    last_line, last_share = "", 0

    def write(text: str) -> None:
        with contextlib.suppress(OSError):
            print(text, end="", file=sys.stderr, flush=True)

    def show(done: int, total: int) -> None:
        nonlocal last_line, last_share
        filled = _WIDTH * done // max(1, total)
        last_line = f"{doing} [{'#' * filled:.<{_WIDTH}}] {done} of {total}"
        share = _LINES_IN_A_LOG * done // max(1, total)
        if in_place:
            write(f"\r{last_line}")
        elif share > last_share:
            write(f"{last_line}\n")
        last_share = share

    try:
        yield show
    finally:
        if in_place:
            write(f"\r{' ' * len(last_line)}\r")
