"""Pulse wave velocity between sites recorded at the same time."""

from collections.abc import Iterable, Mapping

import numpy as np

from pwvtui.analysis import rhythm
from pwvtui.analysis.capture import Capture
from pwvtui.analysis.names import channel_label
from pwvtui.analysis.recording import Recording
from pwvtui.analysis.results import Analysis, Grade, Segment
from pwvtui.analysis.segments import Route, checked_mains, checked_method, checked_times, plan_routes
from pwvtui.analysis.velocity import IRREGULAR_RHYTHM, Finding, graded_segment
from pwvtui.errors import InputError

_IN_STEP_SHARE = 0.6  # of the beats; unrelated rhythms pair about a third by chance
# Between two clean pulses of one heart the delay varies by a few ms.
_OUT_OF_STEP_SD_MS, _OUT_OF_STEP_SD_SHARE = 10.0, 0.15


def analyze(
    recording: Recording,
    paths_m: Mapping[str, float | None] | None = None,
    method: str | None = None,
    *,
    radii_m: Mapping[str, float] | None = None,
    excluded_s: Iterable[float] = (),
    mains_hz: float | None = None,
) -> Analysis:
    """Find every landmark in `recording`, and grade a velocity for each segment.

    `paths_m` names the segments, as `proximal-distal`, with their effective lengths. A length of None
    gives a transit time alone, and without `paths_m` the usual segments are timed. `heart-SITE` is
    timed from the R peak. `radii_m` adds a segment's compliance. The heartbeat nearest each time in
    `excluded_s` is left out of every segment. `mains_hz` is 50, 60, or None to look for both.

    A poor signal is graded and never raises; a wrong argument raises `InputError`.
    """
    if not isinstance(recording, Recording):
        raise InputError(
            f"analyze needs a Recording, not {type(recording).__name__}: use Recording(channels, rate_hz)."
        )
    routes = plan_routes(recording.sites, "ecg" in recording.channels, paths_m, radii_m)
    capture = Capture(recording, checked_method(method), checked_mains(mains_hz), checked_times(excluded_s))
    return capture.result({name: simultaneous_segment(capture, route) for name, route in routes.items()})


def simultaneous_segment(capture: Capture, route: Route) -> Segment:
    is_arrival = route.proximal not in capture.pulses
    findings = capture.findings("ecg" if is_arrival else route.proximal, route.distal)
    delays = capture.arrivals(route.distal) if is_arrival else capture.transits(route.proximal, route.distal)
    transit = delays.transit()
    if transit and not is_arrival and all(finding.grade is not Grade.REJECTED for finding in findings):
        fewest = min(len(capture.pulses[site].feet_s) for site in (route.proximal, route.distal))
        drifting = transit.sd_ms > max(_OUT_OF_STEP_SD_MS, _OUT_OF_STEP_SD_SHARE * abs(transit.mean_ms))
        if np.sum(~np.isnan(delays.delays_s)) < _IN_STEP_SHARE * fewest or (drifting and not findings):
            both = f"{channel_label(route.proximal)} and {channel_label(route.distal)}"
            findings.append(
                Finding(Grade.REJECTED, f"{both} pulses are not in step: reseat both sensors and repeat.")
            )
    if rhythm.is_irregular(capture.beats_s):
        # Each beat is timed against itself, so only an arrival time suffers from the rhythm as such.
        findings.append(Finding(Grade.DOUBTFUL if is_arrival else Grade.GOOD, IRREGULAR_RHYTHM))
    basis = "arrival" if is_arrival else "foot-to-foot"
    return graded_segment(route, basis, transit, findings, delays.table(route.path_m))
