"""Records of one kind, a TinyDB file each, so that a save costs the same however many there are.

Lists come from an index, split 256 ways. It is only a cache: each row names the size and time of
the file it describes, and a row that no longer matches is made again.
"""

import contextlib
import os
import secrets
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Generic, TypeVar

import msgspec
from tinydb.table import Document

from pwvtui.errors import InputError, StoreError
from pwvtui.store.disk import TEMPORARY_SUFFIX, DamagedFileError, Disk
from pwvtui.store.records import Record
from pwvtui.store.sealed import NewerFormatError, open_database

R = TypeVar("R", bound=Record)
S = TypeVar("S")

_Rows = dict[str, dict[str, Any]]


class Shelf(Generic[R, S]):
    def __init__(
        self, disk: Disk, name: str, kind: type[R], summary_kind: type[S], summarize: Callable[[R], S]
    ) -> None:
        self._disk, self.name, self._kind = disk, name, kind
        self._summary_kind, self._summarize = summary_kind, summarize

    def path(self, key: str) -> Path:
        return self._disk.root / self.name / key[:2] / f"{key}.json"

    def stored_keys(self) -> list[str]:
        return [key for shard in self._shards() for key in self._stamps(shard)]

    def find(self, key: str) -> R | None:
        documents = open_database(self._disk, self.path(key)).table(self.name).all()
        try:
            return msgspec.convert(dict(documents[0]), self._kind) if documents else None
        except msgspec.ValidationError as error:
            raise DamagedFileError(f"{self.path(key)} is not a record this pwvtui knows: {error}.") from None

    def get(self, key: str) -> R:
        record = self.find(key)
        if record is None:
            raise DamagedFileError(f"{self.path(key)} is missing. Run `pwvtui store check`.")
        return record

    def save(self, record: R) -> None:
        """Write the record as a new revision."""
        revisions = [*record.revisions, secrets.token_hex(4)]
        self.put(msgspec.structs.replace(record, revisions=revisions))
        record.revisions = revisions

    def put(self, record: R) -> None:
        """Write the record as it is."""
        try:
            document = _plain(record)
        except UnicodeEncodeError as error:
            raise InputError(
                f"{error.object!r} is not valid text. Type it again in a UTF-8 terminal."
            ) from None
        record = msgspec.convert(document, self._kind)  # never write what could not be read back
        path = self.path(record.key)
        with self._disk.locked():
            open_database(self._disk, path).table(self.name).upsert(Document(document, doc_id=1))
            shard = record.key[:2]
            self._write_index(shard, {**self._read_index(shard), record.key: self._row(record, path.stat())})

    def remove(self, key: str) -> None:
        with self._disk.locked():
            for path in (self._index_path(key[:2]), self.path(key)):
                path.with_name(path.name + TEMPORARY_SUFFIX).unlink(missing_ok=True)
                path.unlink(missing_ok=True)

    def reindex(self) -> list[Path]:
        """Make the index again from the records. Returns the files that were there but wrong."""
        wrong = []
        for shard in self._shards():
            with self._disk.locked(), contextlib.suppress(NewerFormatError):
                old, new = self._read_index(shard), self._refreshed(self._stamps(shard), {})
                if old != new:
                    if self._index_path(shard).exists():
                        wrong.append(self._index_path(shard))
                    self._write_index(shard, new)
        return wrong

    def summaries(self) -> list[S]:
        """Of every record that can be read. A damaged one is set aside; see `Disk.damage_notices`."""
        return [summary for shard in self._shards() for summary in self._shard_summaries(shard)]

    def _shard_summaries(self, shard: str) -> Iterator[S]:
        stamps, rows = self._stamps(shard), self._read_index(shard)
        if stamps != {key: row["stamp"] for key, row in rows.items()}:
            rows = self._refreshed(stamps, rows)
            if not self._disk.read_only:
                with contextlib.suppress(StoreError), self._disk.locked():
                    if self._stamps(shard) == stamps:  # or an erased record could return to the index
                        self._write_index(shard, rows)
        return (msgspec.convert(row["summary"], self._summary_kind) for row in rows.values())

    def _refreshed(self, stamps: dict[str, str], rows: _Rows) -> _Rows:
        fresh = {key: rows[key] for key, stamp in stamps.items() if rows.get(key, {}).get("stamp") == stamp}
        for key in stamps.keys() - fresh.keys():
            with contextlib.suppress(DamagedFileError):
                fresh[key] = {
                    "key": key,
                    "stamp": stamps[key],
                    "summary": _plain(self._summarize(self.get(key))),
                }
        return fresh

    def _row(self, record: R, status: os.stat_result) -> dict[str, Any]:
        return {"key": record.key, "stamp": _stamp(status), "summary": _plain(self._summarize(record))}

    def _shards(self) -> list[str]:
        with self._disk.explained("read"):
            folder = self._disk.root / self.name
            return sorted(path.name for path in folder.iterdir() if path.is_dir()) if folder.exists() else []

    def _stamps(self, shard: str) -> dict[str, str]:
        stamps = {}
        with self._disk.explained("read"), os.scandir(self._disk.root / self.name / shard) as entries:
            for entry in entries:
                if entry.name.endswith(".json") and entry.name.startswith(shard):
                    with contextlib.suppress(FileNotFoundError):
                        stamps[entry.name.removesuffix(".json")] = _stamp(entry.stat())
        return stamps

    def _index_path(self, shard: str) -> Path:
        return self._disk.root / "index" / self.name / f"{shard}.json"

    def _read_index(self, shard: str) -> _Rows:
        database = open_database(self._disk, self._index_path(shard), derived=True)
        return {row["key"]: row for row in database.table(self.name)}

    def _write_index(self, shard: str, rows: _Rows) -> None:
        # The record is what was asked for; a full disk must not turn its save into a failure here.
        with contextlib.suppress(StoreError):
            table = {str(number): dict(row) for number, row in enumerate(rows.values(), 1)}
            open_database(self._disk, self._index_path(shard), derived=True).storage.write({self.name: table})


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_size}:{status.st_mtime_ns}"


def _plain(value: object) -> Any:
    return msgspec.json.decode(msgspec.json.encode(value))
