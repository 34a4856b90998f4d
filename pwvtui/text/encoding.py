"""Bytes to text, in the one place that every reader of users' files goes through."""

import codecs

from pwvtui.errors import InputError


def decode_text(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of the file called `name`."""
    if encoding is None and data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    try:
        return data.decode(encoding or "utf-8-sig")
    except (UnicodeDecodeError, LookupError) as error:
        raise InputError(f"{name} is not readable as text ({error}). Save it as UTF-8.") from None
