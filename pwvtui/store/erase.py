"""Erases one subject completely. Only random keys remain, so that a merge cannot bring them back."""

import contextlib

from pwvtui.errors import StoreError
from pwvtui.store.records import Study, Subject
from pwvtui.store.store import Store


def erased_keys(store: Store) -> set[str]:
    return {path.name for path in store.folder.glob("erased/*")}


def sessions_of(store: Store, subject: Subject) -> list[str]:
    return [summary.key for summary in store.sessions() if summary.subject_key == subject.key]


def erase_subject(store: Store, subject: Subject) -> None:
    """The subject's record goes last, so an erasure that was cut short can be run again."""

    def unenrol(study: Study) -> None:
        study.enrolments = [item for item in study.enrolments if item.subject_key != subject.key]

    with store.writing(), contextlib.ExitStack() as claims:
        listed = sessions_of(store, subject)  # first, since listing sets damaged files aside
        if not all(claims.enter_context(store.claim(key)) for key in listed):
            raise StoreError(f"{subject.code} is being measured. Erase them when that session has ended.")
        # A damaged session can no longer be decoded, but still names its subject.
        damaged = store.disk.damaged()
        named = [home.stem for aside, home in damaged.items() if subject.key.encode() in aside.read_bytes()]
        keys = {*listed, *named} - {study.key for study in store.studies()}
        for key in (subject.key, *subject.aliases, *keys):
            store.disk.write(store.folder / "erased" / key, b"")
        for aside in damaged:
            if any(key in aside.name for key in (subject.key, *keys)):
                aside.unlink()
        for key in keys:
            store.remove_session(key)
        for study in store.studies():
            if any(item.subject_key == subject.key for item in study.enrolments):
                store.update_study(study.key, unenrol)
        store.subject_shelf.remove(subject.key)
