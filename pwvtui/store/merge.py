"""Copies another store's records into this one. Doing it twice changes nothing.

A record replaces ours only if it is a later state of ours. Where both were changed, ours stays
and the conflict is reported; the other store is never written to.
"""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from msgspec import structs

from pwvtui.errors import InputError
from pwvtui.store.check import require_store
from pwvtui.store.disk import DamagedFileError
from pwvtui.store.erase import erase_subject, erased_keys, sessions_of
from pwvtui.store.records import Record, Session, Study, Subject, folded, now
from pwvtui.store.shelf import Shelf
from pwvtui.store.store import Store

R = TypeVar("R", bound=Record)

_BACKUP_MARK = "backup"
# By how much two honest entries for one adult may differ.
_AGE_SLACK_YEARS, _HEIGHT_SLACK_CM = 2.0, 5.0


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
    backup.disk.write(folder / _BACKUP_MARK, b"")
    erased = erased_keys(store).intersection(backup.subject_shelf.stored_keys())
    for subject_key in erased:
        erase_subject(backup, backup.subject(subject_key))
    merged = _Merge(backup, Store(store.folder, read_only=True), by_id=False).run()
    merged.notes += [f"Erased {len(erased)} subject(s) from the backup too."] * bool(erased)
    return merged


def _same_person(ours: Subject, theirs: Subject) -> bool:
    """Two records with one ID are one person unless what both state disagrees."""
    today = now().date()
    exact = [
        (folded(ours.name), folded(theirs.name)),
        (ours.birth_date, theirs.birth_date),
        (ours.sex, theirs.sex),
    ]
    rough = [
        (ours.age_years(today), theirs.age_years(today), _AGE_SLACK_YEARS),
        (ours.height_cm, theirs.height_cm, _HEIGHT_SLACK_CM),
    ]
    return all(first == second for first, second in exact if first and second) and all(
        abs(first - second) <= slack for first, second, slack in rough if first and second
    )


class _Merge:
    def __init__(self, store: Store, other: Store, *, by_id: bool = True) -> None:
        """With `by_id`, records of one ID are taken for one person. A backup goes by keys alone."""
        self._store, self._other, self._by_id = store, other, by_id
        self._merged = Merged()
        self._erased = erased_keys(store)
        self._refused: set[str] = set()  # their subjects that stay out, with their sessions
        self._by_code: dict[str, Subject] = {}
        self._our_key: dict[str, str] = {}  # for a subject who was added on both PCs

    def run(self) -> Merged:
        store, other = self._store, self._other
        self._restore_header()
        ours = store.subjects()
        self._our_key = {alias: subject.key for subject in ours for alias in subject.aliases}
        self._by_code = {folded(subject.code): subject for subject in ours if self._by_id}
        known = {subject.key for subject in ours}
        # Those we know come first, since a changed ID frees the old one for somebody else.
        for subject in sorted(self._theirs(other.subject_shelf), key=lambda item: item.key not in known):
            self._merge_subject(subject)
        for session in self._theirs(other.session_shelf):
            self._merge_session(session)
        for study in self._theirs(other.study_shelf):
            self._merge_study(study)
        self._merged.conflicts += other.disk.damage_notices()
        return self._merged

    def _restore_header(self) -> None:
        """A new store, or one that has lost its key, takes its backup's, so that pseudonyms stay the same."""
        store, other = self._store, self._other
        ours = set(store.subject_shelf.stored_keys())
        lost = [aside for aside, home in store.disk.damaged().items() if home == store.header_path]
        is_ours = (other.folder / _BACKUP_MARK).exists() and (
            not ours or not ours.isdisjoint(other.subject_shelf.stored_keys())
        )
        if is_ours and other.header_path.exists() and (lost or not store.header_path.exists()):
            store.disk.write(store.header_path, other.header_path.read_bytes())
        store.key()

    def _theirs(self, shelf: Shelf[R, Any]) -> Iterator[R]:
        for key in shelf.stored_keys():
            try:
                yield shelf.get(key)
            except DamagedFileError as error:
                self._merged.conflicts.append(f"{error} It was not copied.")

    def _merge_subject(self, theirs: Subject) -> None:
        namesake = self._by_code.get(folded(theirs.code))
        if self._erased.intersection([theirs.key, *theirs.aliases]):
            self._refused.add(theirs.key)
            self._merged.notes.append(f"{theirs.code} was erased here, and was not brought back.")
        elif theirs.key in self._our_key:
            pass  # joined with one of ours by an earlier merge
        elif namesake is None or namesake.key == theirs.key:
            ours = self._store.subject(theirs.key)
            if self._take(self._store.subject_shelf, theirs, f"Subject {theirs.code}") and self._by_id:
                self._by_code.pop(folded(ours.code), None)
                self._by_code[folded(theirs.code)] = theirs
        elif self._store.subject_shelf.path(theirs.key).exists():
            self._merged.conflicts.append(
                f"{self._store.subject(theirs.key).code} is {theirs.code} in the other store, "
                "which is someone else's ID here. This store's record was kept."
            )
        elif _same_person(namesake, theirs):
            self._join(namesake, theirs)
        else:
            self._refused.add(theirs.key)
            self._merged.conflicts.append(
                f"The ID {theirs.code} names different people in the two stores, so that subject and their "
                "sessions were not copied. Change one ID or correct the details, then merge again."
            )

    def _join(self, ours: Subject, theirs: Subject) -> None:
        """Ours gains what only their record states, and whatever here still refers to theirs."""

        def complete(subject: Subject) -> None:
            for name, value in structs.asdict(theirs).items():
                if value and not getattr(subject, name) and name not in ("archived", "aliases"):
                    setattr(subject, name, value)
            subject.aliases.append(theirs.key)

        store = self._store
        self._our_key[theirs.key] = ours.key
        with store.writing():
            # Theirs may be the backup of a record that was lost to damage, after which the ID was added anew.
            for key in sessions_of(store, theirs):
                store.update_session(key, lambda session: setattr(session, "subject_key", ours.key))
            for study in store.studies():
                if any(item.subject_key == theirs.key for item in study.enrolments):
                    store.update_study(study.key, self._map_enrolments)
            store.disk.reassign_damage(
                store.subject_shelf.path(theirs.key), store.subject_shelf.path(ours.key)
            )
            store.update_subject(ours.key, complete)
        self._merged.notes.append(f"{theirs.code} is in both stores, and was taken for one person.")

    def _merge_session(self, theirs: Session) -> None:
        if theirs.subject_key in self._erased | self._refused or theirs.key in self._erased:
            return
        theirs.subject_key = self._our_key.get(theirs.subject_key, theirs.subject_key)
        self._take(self._store.session_shelf, theirs, f"Session {theirs.key}", lambda: self._copy_raw(theirs))

    def _copy_raw(self, session: Session) -> None:
        """Before the record, and also where our copy is lost or damaged."""
        for raw in session.raw_files():
            with contextlib.suppress(DamagedFileError):
                self._store.raw_bytes(session.key, raw)
                continue
            try:
                self._store.disk.write(
                    self._store.raw_path(session.key, raw), self._other.raw_bytes(session.key, raw)
                )
                self._merged.added["captures"] += 1
            except DamagedFileError as error:
                self._merged.conflicts.append(f"{error} It was not copied.")

    def _map_enrolments(self, study: Study) -> None:
        study.enrolments = [
            structs.replace(item, subject_key=self._our_key.get(item.subject_key, item.subject_key))
            for item in study.enrolments
            if item.subject_key not in self._erased
        ]

    def _merge_study(self, theirs: Study) -> None:
        self._map_enrolments(theirs)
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
