"""Users' text stays text."""

import re

# C0 and C1 controls can start a terminal escape; bidirectional overrides reorder what follows them;
# a lone surrogate, from a byte of a file name or argument that is not UTF-8, cannot be written out.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with everything that could steer a terminal replaced by U+FFFD. Keeps line feeds."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n").replace("\t", " "))


def one_line(text: str) -> str:
    """As `printable`, for a table cell or a heading."""
    return printable(text).replace("\n", " ")
