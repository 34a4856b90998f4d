"""Copies another store's records into this one. Doing it twice changes nothing.

A record replaces ours only if it is a later state of ours. Where both were changed, ours stays
and the conflict is reported; the other store is never written to.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from msgspec import structs

from pwvtui.errors import InputError
from pwvtui.store.check import require_store
from pwvtui.store.disk import DamagedFileError
from pwvtui.store.erase import erased_keys
from pwvtui.store.records import Record, Session, Study, Subject, folded
from pwvtui.store.shelf import Shelf
from pwvtui.store.store import Store

R = TypeVar("R", bound=Record)


@dataclass
class Merged:
    added: Counter[str] = field(default_factory=Counter)  # by kind of record
    updated: Counter[str] = field(default_factory=Counter)
    conflicts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def merge_store(store: Store, folder: Path) -> Merged:
    other = Store(folder, read_only=True)
    require_store(other)
    if store.folder.exists() and store.folder.samefile(folder):
        raise InputError(f"{folder} is this store itself. Name the other one.")
    return _Merge(store, other).run()


def back_up(store: Store, folder: Path) -> Merged:
    """Make `folder` a verified copy, or bring an earlier backup up to date. It opens with --store."""
    require_store(store)
    if store.folder.resolve() in (folder.resolve(), *folder.resolve().parents):
        raise InputError(f"{folder} is inside the store. Choose a folder elsewhere, best on another disk.")
    backup, key = Store(folder), store.key()
    with backup.disk.explained("written"):
        occupied = folder.exists() and any(path.name != "lock" for path in folder.iterdir())
    if occupied and (not backup.header_path.exists() or backup.key() != key):
        raise InputError(f"{folder} holds something other than a backup of this store. Choose a new folder.")
    if not occupied:
        backup.disk.write(backup.header_path, store.header_path.read_bytes())
    merged = merge_store(backup, store.folder)
    if held := erased_keys(store).intersection(backup.subject_shelf.stored_keys()):
        merged.notes.append(
            f"The backup still holds {len(held)} erased subject(s). "
            f"Erase them there too, with `pwvtui store erase ID --store {folder}`."
        )
    return merged


def _same_person(ours: Subject, theirs: Subject) -> bool:
    """Two records with one ID are one person unless what both state disagrees."""
    pairs = [
        (folded(ours.name), folded(theirs.name)),
        (ours.birth_date, theirs.birth_date),
        (ours.sex, theirs.sex),
    ]
    return all(first == second for first, second in pairs if first and second)


class _Merge:
    def __init__(self, store: Store, other: Store) -> None:
        self._store, self._other = store, other
        self._merged = Merged()
        self._erased = erased_keys(store)
        self._refused: set[str] = set()  # their subjects that stay out, with their sessions
        self._our_key: dict[str, str] = {}  # for a subject who was added on both PCs

    def run(self) -> Merged:
        store, other = self._store, self._other
        if not store.header_path.exists() and other.header_path.exists() and not store.sessions():
            store.disk.write(store.header_path, other.header_path.read_bytes())  # a restore keeps pseudonyms
        store.key()
        by_code = {folded(subject.code): subject for subject in store.subjects()}
        for subject in self._theirs(other.subject_shelf):
            self._merge_subject(subject, by_code)
        for session in self._theirs(other.session_shelf):
            self._merge_session(session)
        for study in self._theirs(other.study_shelf):
            self._merge_study(study)
        self._merged.conflicts += other.disk.damage_notices()
        return self._merged

    def _theirs(self, shelf: Shelf[R, Any]) -> Iterator[R]:
        for key in shelf.stored_keys():
            try:
                yield shelf.get(key)
            except DamagedFileError as error:
                self._merged.conflicts.append(f"{error} It was not copied.")

    def _merge_subject(self, theirs: Subject, by_code: dict[str, Subject]) -> None:
        namesake = by_code.get(folded(theirs.code))
        if theirs.key in self._erased:
            self._merged.notes.append(f"{theirs.code} was erased here, and was not brought back.")
        elif namesake is None or namesake.key == theirs.key:
            if self._take(self._store.subject_shelf, theirs, f"Subject {theirs.code}"):
                by_code[folded(theirs.code)] = theirs
        elif _same_person(namesake, theirs) and not self._store.subject_shelf.path(theirs.key).exists():
            self._our_key[theirs.key] = namesake.key
            self._complete(namesake, theirs)
        else:
            self._refused.add(theirs.key)
            self._merged.conflicts.append(
                f"The ID {theirs.code} names different people in the two stores, so that subject and their "
                "sessions were not copied. Change one ID or correct the details, then merge again."
            )

    def _complete(self, ours: Subject, theirs: Subject) -> None:
        """Fill in what only their record states."""
        missing = {
            name: value
            for name, value in structs.asdict(theirs).items()
            if value and not getattr(ours, name) and name != "archived"
        }
        if missing:
            self._store.subject_shelf.save(structs.replace(ours, **missing))
            self._merged.updated["subjects"] += 1

    def _merge_session(self, theirs: Session) -> None:
        if theirs.subject_key in self._erased | self._refused or theirs.key in self._erased:
            return
        theirs.subject_key = self._our_key.get(theirs.subject_key, theirs.subject_key)
        self._take(self._store.session_shelf, theirs, f"Session {theirs.key}", lambda: self._copy_raw(theirs))

    def _copy_raw(self, session: Session) -> None:
        """Before the record, and also where ours has lost a capture."""
        for raw in session.raw_files():
            path = self._store.raw_path(session.key, raw)
            if not path.exists():
                try:
                    self._store.disk.write(path, self._other.raw_bytes(session.key, raw))
                    self._merged.added["captures"] += 1
                except DamagedFileError as error:
                    self._merged.conflicts.append(f"{error} It was not copied.")

    def _merge_study(self, theirs: Study) -> None:
        theirs.enrolments = [
            structs.replace(item, subject_key=self._our_key.get(item.subject_key, item.subject_key))
            for item in theirs.enrolments
            if item.subject_key not in self._erased
        ]
        self._take(self._store.study_shelf, theirs, f"Study {theirs.name}")

    def _take(
        self, shelf: Shelf[R, Any], theirs: R, label: str, first: Callable[[], None] = lambda: None
    ) -> bool:
        with self._store.writing():
            try:
                ours = shelf.find(theirs.key)
            except DamagedFileError:
                if shelf.path(theirs.key).exists():
                    raise
                ours = None  # it has just been set aside
            known = ours.revisions if ours else []
            shared = min(len(known), len(theirs.revisions))
            if known[:shared] != theirs.revisions[:shared]:
                self._merged.conflicts.append(
                    f"{label} was changed in both stores. This one's was kept; open the other with --store."
                )
                return False
            first()
            if ours and len(theirs.revisions) <= len(known):
                return False
            shelf.put(theirs)
        (self._merged.updated if ours else self._merged.added)[shelf.name] += 1
        return True
