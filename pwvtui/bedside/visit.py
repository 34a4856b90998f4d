"""One session as it runs: which step it is at, what to capture next, and saving each thing at once.

Methods that change the session wait for the disk; properties do not.
"""

import contextlib
import threading
from collections.abc import Callable, Collection

from msgspec import structs

from pwvtui.analysis.names import channel_label
from pwvtui.analysis.results import Grade
from pwvtui.bedside.plan import Plan, Take, channels_of
from pwvtui.bedside.versions import Paths, compute_version, lengths_m, next_version, recordings_of
from pwvtui.errors import InputError, StoreError
from pwvtui.settings.model import Settings
from pwvtui.settings.procedures import Procedure, Stage
from pwvtui.store.outcome import outcomes, pending_captures
from pwvtui.store.records import (
    Capture,
    Measurement,
    Origin,
    Pressure,
    RawFile,
    RepeatRule,
    Rest,
    Session,
    Step,
    Subject,
    Version,
    now,
)
from pwvtui.store.store import Store

_STALE_REST_S = 1800.0  # a subject will not have lain still this long beyond the rest, waiting for a resume
_PREPARATION: tuple[Step, ...] = ("rest", "distances", "pressure")


def new_session(
    settings: Settings,
    procedure: Procedure,
    subject: Subject,
    *,
    observer: str,
    origin: Origin,
    study_key: str | None = None,
    repeats: int | None = None,
) -> Session:
    """Not yet saved. `repeats` asks for exactly that many captures, with no tie-break."""
    if not observer.strip():
        raise InputError("The observer's name is empty. Give a name or initials.")
    rule = settings.repeats
    exactly = repeats or procedure.repeats
    return Session(
        subject_key=subject.key,
        observer=observer.strip(),
        procedure=procedure.name,
        origin=origin,
        study_key=study_key,
        age_years=subject.age_years(now().date()),
        height_cm=subject.height_cm,
        weight_kg=subject.weight_kg,
        paths=dict.fromkeys(procedure.segments),
        repeats=RepeatRule(
            count=exactly or rule.count,
            most=exactly or max(rule.most, rule.count),
            tolerance_m_s=rule.tolerance_m_s,
            combine=rule.combine,
        ),
    )


class Visit:
    def __init__(
        self, store: Store, settings: Settings, procedure: Procedure, subject: Subject, session: Session
    ) -> None:
        """Take charge of a new or stored session, until `leave` or `abandon`."""
        self.store, self.settings, self.procedure, self.subject = store, settings, procedure, subject
        self.session = session
        self.off: frozenset[str] = frozenset()  # sensors the operator has left out
        self._redo: tuple[str | None, str] | None = None  # (measurement, stage)
        self._extra = False
        self._written: tuple[Take, RawFile] | None = None
        self._site_rate_bpm: float | None = None  # at the site last captured in a sequence
        self._lock = threading.RLock()
        self._claim = contextlib.ExitStack()
        if not self._claim.enter_context(store.claim(session.key)):
            self._claim.close()
            raise StoreError("Another login is working on this session. Finish it there.")
        with contextlib.ExitStack() as on_failure:
            on_failure.push(self._claim)
            if session.revisions:
                self.session = store.session(session.key)
                self._forget_stale_rest()
                self._analyse_pending()
            else:
                session.step = session.step or self.steps[0]
                store.add_session(session)
            on_failure.pop_all()

    @property
    def steps(self) -> list[Step]:
        measurement = self.settings.measurement
        unwanted = {"rest": not measurement.rest_min, "pressure": not measurement.pressure_readings}
        wanted = [step for step in _PREPARATION if step in self.procedure.prompts and not unwanted.get(step)]
        return [*wanted, "capture"]

    @property
    def rest_remaining_s(self) -> float:
        rest = self.session.rest
        if rest is None or rest.rested_s is not None:
            return 0.0
        return max(0.0, rest.required_s - (now() - rest.started_at).total_seconds())

    def _forget_stale_rest(self) -> None:
        def start_again(session: Session) -> None:
            session.rest, session.step = None, "rest"

        rest = self.session.rest
        if (
            rest
            and rest.rested_s is None
            and (now() - rest.started_at).total_seconds() > rest.required_s + _STALE_REST_S
        ):
            self._change(start_again)

    def _change(self, change: Callable[[Session], object]) -> None:
        with self._lock:
            self.session = self.store.update_session(self.session.key, change)

    def reload(self) -> None:
        """After a correction made outside the visit."""
        with self._lock:
            self.session = self.store.session(self.session.key)

    def go_to(self, step: Step) -> None:
        """Going to the capture ends the rest, and records how long it was."""
        if step == "capture" and (rest := self.session.rest) and rest.rested_s is None:
            self._set_rest(
                structs.replace(rest, rested_s=round((now() - rest.started_at).total_seconds(), 1))
            )
        if step != self.session.step:
            self._change(lambda session: setattr(session, "step", step))

    def start_rest(self, *, skip: bool = False) -> None:
        self._set_rest(
            Rest(required_s=self.settings.measurement.rest_min * 60, rested_s=0.0 if skip else None)
        )

    def _set_rest(self, rest: Rest) -> None:
        self._change(lambda session: setattr(session, "rest", rest))

    def set_paths(self, paths: Paths) -> None:
        """Only these segments are measured. Outside a study the subject's record keeps them."""
        self._change(lambda session: setattr(session, "paths", dict(paths)))
        known = {segment: path for segment, path in paths.items() if path}
        news = any(self.subject.paths.get(segment) != path for segment, path in known.items())
        if news and self.session.study_key is None and self.session.origin != "replayed":
            self.subject = self.store.update_subject(self.subject.key, lambda item: item.paths.update(known))

    def add_pressure(self, pressure: Pressure) -> None:
        self._change(lambda session: session.pressures.append(pressure))

    def set_typed_pressures(self, typed: Collection[Pressure]) -> None:
        """Replace the typed readings. Those of a cuff stay."""

        def change(session: Session) -> None:
            session.pressures = [*(item for item in session.pressures if item.source != "typed"), *typed]

        self._change(change)

    # What to capture

    @property
    def paths(self) -> Paths:
        """The segments whose sensors are all in use."""
        return self._paths_without(self.off)

    def _paths_without(self, off: frozenset[str]) -> Paths:
        paths = self.session.paths.items()
        return {name: path for name, path in paths if not channels_of(self.procedure, [name]) & off}

    def switch(self, channel: str) -> None:
        """Leave a sensor out, or take it in again."""
        off = self.off ^ {channel}
        if not self._paths_without(off) or (self.procedure.sequential and channel in off):
            raise InputError(f"{channel_label(channel)} cannot be left out: nothing would be measured.")
        self.off = off

    def use_only(self, sensors: Collection[str], *, spare_sensors: bool = False) -> None:
        """Leave out the sensors that the source lacks, and the sites that have no distance."""
        wanted = channels_of(self.procedure, self.session.paths)
        channels = {
            name: sensor for stage in self.procedure.stages for name, sensor in stage.channels.items()
        }
        absent = {name for name, sensor in channels.items() if sensor not in sensors}
        off = frozenset(absent if spare_sensors else absent | (set(self.procedure.sites) - wanted))
        if not self._paths_without(off):
            missing = ", ".join(sorted(channels[name] for name in absent & wanted))
            raise InputError(
                f"Nothing can be measured without: {missing}. Enable it under [inputs] in the settings."
            )
        self.off = off

    @property
    def stages(self) -> list[Stage]:
        needed = channels_of(self.procedure, self.paths)
        return [stage for stage in self.procedure.stages if needed.intersection(stage.sites)]

    @property
    def accepted(self) -> int:
        """How many captures have given the first segment a value."""
        outcome = outcomes(self.session).get(next(iter(self.paths), ""))
        return outcome.captures if outcome else 0

    @property
    def wanted(self) -> int:
        """How many captures the repeat rule asks for, as things stand."""
        rule, accepted = self.session.repeats, self.accepted
        differ = any(not outcome.agreed for outcome in outcomes(self.session).values())
        return accepted + 1 if differ and rule.count <= accepted < rule.most else max(rule.count, accepted)

    def _held(self) -> dict[str, Capture]:
        """The stages of an incomplete sequence."""
        return {capture.stage: capture for capture in pending_captures(self.session)}

    def plan(self) -> Plan | None:
        """The next capture, or None when there are enough."""
        held, accepted, wanted = self._held(), self.accepted, self.wanted
        if self._redo:
            stage = next(stage for stage in self.procedure.stages if stage.name == self._redo[1])
        elif held or self._extra or accepted < wanted:
            stage = next((stage for stage in self.stages if stage.name not in held), self.stages[-1])
        else:
            return None
        title = "Redo" if self._redo else f"Capture {accepted + 1} of {max(wanted, accepted + 1)}"
        sequential, captures = self.procedure.sequential, self.session.captures
        return Plan(
            stage=stage,
            needed=channels_of(self.procedure, self.paths).intersection(stage.channels),
            off=self.off,
            paths_m={} if sequential else lengths_m(self.paths),
            title=title,
            after_move=sequential and bool(captures) and captures[-1].stage != stage.name,
            match_bpm=self._site_rate_bpm if held or self._redo else None,
            serial=len(captures),
        )

    def repeat(self) -> None:
        """Ask for one capture more than the rule does."""
        self._extra = True

    def redo(self, stage: str, measurement_key: str | None = None) -> None:
        """Capture one stage again: of a result, which gets a new version, or of the sequence under way."""
        self._redo = (measurement_key, stage)

    def held_stages(self) -> list[Stage]:
        held = self._held()
        return [stage for stage in self.stages if stage.name in held]

    # Saving

    def save(self, take: Take) -> None:
        """Put the raw samples on the disk and enter them in the session, before any analysis."""
        if self._written is None or self._written[0] is not take:  # else only entering it failed before
            self._written = (
                take,
                self.store.save_samples(self.session.key, take.samples, take.rate_hz, take.wiring),
            )
        raw = self._written[1]
        capture = Capture(
            raw=raw, stage=take.stage, device=take.device, start_s=take.start_s, trigger=take.trigger
        )
        self._change(lambda session: session.captures.append(capture))

    def analyse(self) -> Version:
        """Analyse the capture just saved. Returns the result it completed, or else its own analysis."""
        with self._lock:
            capture = self.session.captures[-1]
            if not self.procedure.sequential:
                return self._add_result([capture], self.paths)
            alone = self._compute([capture], {})
            if any(quality.grade is Grade.REJECTED for quality in alone.analysis.channels.values()):
                return self._keep(alone)
            self._site_rate_bpm = alone.analysis.heart_rate_bpm
            if self._redo and self._redo[0]:
                return self._replace_stage(self._redo[0], capture)
            for earlier in pending_captures(self.session):
                if earlier.stage == capture.stage and earlier.key != capture.key:
                    self._keep_unused(earlier, "Redone")
            self._redo, held = None, self._held()
            if all(stage.name in held for stage in self.stages):
                return self._add_result([held[stage.name] for stage in self.stages], self.paths)
            return alone

    def _analyse_pending(self) -> None:
        """Catch up where a run ended between saving a capture and its result."""
        pending = pending_captures(self.session)
        if pending and pending[-1].key == self.session.captures[-1].key:
            if not self.procedure.sequential:
                self.off = frozenset(self.procedure.stages[0].channels) - {
                    wire.channel for wire in pending[-1].raw.wiring
                }
            self.analyse()

    def _compute(self, captures: list[Capture], paths: Paths) -> Version:
        keys = [capture.key for capture in captures]
        return compute_version(
            recordings_of(self.store, self.session, keys),
            keys,
            paths,
            author=self.session.observer,
            method=self.settings.measurement.method,
            mains_hz=self.settings.device.mains_hz,
        )

    def _keep(self, version: Version) -> Version:
        self._change(lambda session: session.measurements.append(Measurement(versions=[version])))
        return version

    def _keep_unused(self, capture: Capture, reason: str) -> None:
        self._keep(structs.replace(self._compute([capture], {}), withdrawn=True, reason=reason))

    def _add_result(self, captures: list[Capture], paths: Paths) -> Version:
        version = self._keep(self._compute(captures, paths))
        self._extra = self._extra and version.grade is Grade.REJECTED
        return version

    def _replace_stage(self, measurement_key: str, capture: Capture) -> Version:
        def change(session: Session) -> None:
            measurement = next(item for item in session.measurements if item.key == measurement_key)
            old = measurement.current
            redone = [session.capture(key).stage == capture.stage for key in old.capture_keys]
            changed = structs.replace(
                old,
                capture_keys=tuple(
                    capture.key if new else key for key, new in zip(old.capture_keys, redone, strict=True)
                ),
                excluded_s=tuple(
                    () if new else times for times, new in zip(old.excluded_s, redone, strict=False)
                ),
            )
            reason = f"{channel_label(capture.stage)} captured again"
            measurement.versions.append(
                next_version(self.store, session, changed, author=session.observer, reason=reason)
            )

        self._change(change)
        self._redo = None
        return next(item.current for item in self.session.measurements if item.key == measurement_key)

    # Ending

    def stop_capturing(self) -> None:
        """Make what can be made of an incomplete sequence, such as two points of three."""
        with self._lock:
            self._redo, self._extra = None, False
            held = self._held()
            missing = {
                site for stage in self.procedure.stages if stage.name not in held for site in stage.sites
            }
            if held and (paths := self._paths_without(self.off | missing)):
                self._add_result([held[stage.name] for stage in self.held_stages()], paths)
            for capture in pending_captures(self.session):
                self._keep_unused(capture, "The other sites were not captured")

    def finish(self) -> None:
        self.stop_capturing()
        self._change(lambda session: setattr(session, "step", None))

    def leave(self) -> None:
        """Let go of the session as it stands; if it is unfinished, it can be resumed."""
        self._claim.close()

    def abandon(self) -> None:
        """End the session. One without a capture or a cuff trace is not worth keeping."""
        try:
            if self.store.session(self.session.key).raw_files():
                self.finish()
            else:
                self.store.remove_session(self.session.key)
        finally:
            self.leave()


def interrupted_sessions(store: Store) -> list[Session]:
    """Unfinished sessions that no running pwvtui is working on, newest first."""
    sessions = []
    for summary in store.sessions():
        if summary.step is not None:
            with store.claim(summary.key) as free:
                if free:
                    sessions.append(store.session(summary.key))
    return sessions
