"""The options of every command that reads a recording."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from pwvtui.cli.output import tell
from pwvtui.errors import InputError
from pwvtui.formats.request import Request, parse_map
from pwvtui.text.typed import parse_number

if TYPE_CHECKING:
    from pwvtui.analysis.recording import Recording


def add_file_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading a file")
    group.add_argument(
        "--map",
        action="append",
        metavar="NAME=COLUMN,...",
        help="which column is which channel, by heading or by number from 1: ecg=2,carotid=ABP",
    )
    group.add_argument("--rate", metavar="HZ", help="samples a second, where the file does not say")
    group.add_argument("--start", metavar="SECONDS", help="begin this long after the first sample")
    group.add_argument("--duration", metavar="SECONDS", help="read only this long")
    group.add_argument("--encoding", metavar="NAME", help="a text file's code page, such as cp1251")


def file_request(args: argparse.Namespace, *, wanted: Iterable[str] = (), lone: str | None = None) -> Request:
    """The options as a request. `wanted` are segments or sites to look for among the headings."""
    return Request(
        channels=parse_map(",".join(args.map or ())),
        rate_hz=option_number("--rate", args.rate, "Hz"),
        start_s=option_number("--start", args.start, "s") or 0.0,
        duration_s=option_number("--duration", args.duration, "s"),
        encoding=args.encoding,
        wanted=tuple(site for segment in wanted for site in segment.split("-")),
        lone=lone,
    )


def read_file(
    path: str | Path, args: argparse.Namespace, *, wanted: Iterable[str] = (), lone: str | None = None
) -> "Recording":
    """The recording as the options describe it. Tells the user what was assumed or left out."""
    from pwvtui.formats.reading import read_with_notes

    recording, notes = read_with_notes(Path(path), file_request(args, wanted=wanted, lone=lone))
    for note in notes:
        tell(f"{path}: {note}")
    return recording


def option_number(flag: str, text: str | None, unit: str) -> float | None:
    try:
        return None if text is None else parse_number(text, unit)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
