"""Computes a result from captures, and computes it again as a new version."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from msgspec import structs

import pwvtui
from pwvtui.analysis.results import Analysis
from pwvtui.errors import InputError
from pwvtui.store.records import Measurement, PathLength, Session, Version, now
from pwvtui.store.store import Store

if TYPE_CHECKING:
    from pwvtui.analysis.recording import Recording

Paths = Mapping[str, PathLength | None]


def lengths_m(paths: Paths) -> dict[str, float | None]:
    return {segment: path.length_m if path else None for segment, path in paths.items()}


def _analyse(
    recordings: Sequence["Recording"],
    paths: Paths,
    method: str | None,
    excluded_s: Sequence[Sequence[float]],
    mains_hz: float | None,
) -> Analysis:
    paths_m = lengths_m(paths) or None
    if len(recordings) > 1:
        return pwvtui.analyze_sequential(
            recordings, paths_m, method, excluded_s=excluded_s, mains_hz=mains_hz
        )
    by_hand_s = excluded_s[0] if excluded_s else ()
    return pwvtui.analyze(recordings[0], paths_m, method, excluded_s=by_hand_s, mains_hz=mains_hz)


def compute_version(
    recordings: Sequence["Recording"],
    capture_keys: Sequence[str],
    paths: Paths,
    *,
    author: str,
    method: str | None = None,
    mains_hz: float | None = None,
) -> Version:
    """The first version of a result: of one simultaneous recording, or of several in turn."""
    return Version(
        author=author,
        program_version=pwvtui.__version__,
        capture_keys=tuple(capture_keys),
        paths=dict(paths),
        mains_hz=mains_hz or None,
        analysis=_analyse(recordings, paths, method or None, (), mains_hz or None),
    )


def recordings_of(store: Store, session: Session, capture_keys: Sequence[str]) -> list["Recording"]:
    return [store.recording(session.key, session.capture(key).raw) for key in capture_keys]


def analyze_again(store: Store, session: Session, version: Version, *, method: str | None = None) -> Analysis:
    """The version's captures, paths and exclusions through today's program. Stores nothing."""
    recordings = recordings_of(store, session, version.capture_keys)
    method = method or version.analysis.method
    return _analyse(recordings, version.paths, method, version.excluded_s, version.mains_hz)


def next_version(
    store: Store, session: Session, changed: Version, *, author: str, reason: str, method: str | None = None
) -> Version:
    """`changed` is a copy of the current version with other paths, exclusions or captures."""
    return structs.replace(
        changed,
        created_at=now(),
        author=author,
        reason=reason,
        program_version=pwvtui.__version__,
        analysis=analyze_again(store, session, changed, method=method),
    )


class Reviser:
    """A reviewer's corrections. Each adds a version with who, when and why; the earlier ones stay."""

    def __init__(self, store: Store, session_key: str, *, author: str, why: str) -> None:
        if not author.strip() or not why.strip():
            raise InputError("A change needs a name and a reason. Fill in both.")
        self._store, self._session_key = store, session_key
        self._author, self._why = author.strip(), why.strip()

    def switch_method(self, method: str) -> Session:
        """For every capture, so that the repeats stay comparable."""
        return self._revise(None, f"Method {method}", lambda version: version, method=method)

    def correct_paths(self, paths: Paths) -> Session:
        """For every capture, since they share the tape, and in the subject's record if it came from here."""

        def corrected(old: Paths) -> dict[str, PathLength | None]:
            return {segment: paths.get(segment, path) for segment, path in old.items()}

        def change(version: Version) -> Version:
            return structs.replace(
                version, paths=corrected(version.paths or dict.fromkeys(version.analysis.segments))
            )

        with self._store.writing():
            session = self._revise(None, "Distance corrected", change)
            on_record = self._store.subject(session.subject_key).paths_for(session.origin)
            if mended := {
                name: path
                for name, path in paths.items()
                if path and name in on_record and on_record[name] == session.paths.get(name)
            }:
                self._store.update_subject(
                    session.subject_key, lambda subject: subject.paths_for(session.origin).update(mended)
                )
            return self._store.update_session(
                self._session_key, lambda session: setattr(session, "paths", corrected(session.paths))
            )

    def set_excluded(self, measurement_key: str, excluded_s: Sequence[Sequence[float]], what: str) -> Session:
        """`excluded_s` has, for each capture, the times of all beats now left out by hand."""
        times_s = tuple(tuple(capture) for capture in excluded_s)
        return self._revise(
            measurement_key, what, lambda version: structs.replace(version, excluded_s=times_s)
        )

    def set_withdrawn(self, measurement_key: str, withdrawn: bool) -> Session:
        what = "Withdrawn" if withdrawn else "Reinstated"
        return self._revise(
            measurement_key, what, lambda version: structs.replace(version, withdrawn=withdrawn)
        )

    def _revise(
        self, only: str | None, what: str, change: Callable[[Version], Version], method: str | None = None
    ) -> Session:
        def add_versions(session: Session) -> None:
            chosen: list[Measurement] = [item for item in session.measurements if only in (None, item.key)]
            for measurement in chosen:
                measurement.versions.append(
                    next_version(
                        self._store,
                        session,
                        change(measurement.current),
                        author=self._author,
                        reason=f"{what}: {self._why}",
                        method=method,
                    )
                )

        return self._store.update_session(self._session_key, add_versions)
