"""TinyDB on files that are replaced atomically and carry a format version and a checksum.

The first table of each file, `seal`, holds the SHA-256 of every byte that follows it, so any
TinyDB can read the file and we can tell when a byte has changed.
"""

import hashlib
from pathlib import Path
from typing import Any

import msgspec
from tinydb import Storage, TinyDB

from pwvtui.errors import StoreError
from pwvtui.store.disk import Disk

FORMAT = 1

_Tables = dict[str, dict[str, Any]]


class NewerFormatError(StoreError):
    """The file was written by a later release, and is left untouched."""


def _seal(body: bytes) -> bytes:
    return b'{"seal":{"1":{"format":%d,"sha256":"%s"}},' % (FORMAT, hashlib.sha256(body).hexdigest().encode())


_SEAL_LENGTH = len(_seal(b""))


class _SealedStorage(Storage):
    def __init__(self, disk: Disk, path: Path, derived: bool) -> None:
        self._disk, self._path, self._derived = disk, path, derived

    def read(self) -> _Tables | None:
        with self._disk.explained("read"):
            try:
                data = self._path.read_bytes()
            except FileNotFoundError:
                return None
        body = data[_SEAL_LENGTH:]
        if data.startswith(_seal(body)):
            tables: _Tables = msgspec.json.decode(b"{" + body)
            return tables
        if self._derived:
            return None  # it is simply made again
        if (version := _stated_format(data)) > FORMAT:
            raise NewerFormatError(
                f"{self._path} has store format {version}, and this pwvtui knows only {FORMAT}. "
                "Upgrade pwvtui; the store was not touched."
            )
        raise self._disk.set_aside(self._path, data)

    def write(self, data: _Tables) -> None:
        body = msgspec.json.encode(data)[1:]
        self._disk.write(self._path, _seal(body) + body, durable=not self._derived)


def _stated_format(data: bytes) -> int:
    try:
        return int(msgspec.json.decode(data)["seal"]["1"]["format"])
    except (msgspec.DecodeError, ValueError, LookupError, TypeError):
        return 0


def open_database(disk: Disk, path: Path, *, derived: bool = False) -> TinyDB:
    """Open one afresh for each operation: TinyDB's caches would hide another process's writes.

    A `derived` file can be made again, so it is not synced, and damage merely empties it.
    """
    return TinyDB(disk, path, derived, storage=_SealedStorage)
