"""Pulse wave velocity between sites recorded at the same time."""

from collections.abc import Iterable, Mapping

from pwvtui.analysis.capture import Capture
from pwvtui.analysis.delays import measure_delays
from pwvtui.analysis.pairing import pair_beats
from pwvtui.analysis.recording import Recording
from pwvtui.analysis.results import Analysis, Segment
from pwvtui.analysis.segments import Route, checked_mains, checked_method, checked_times, plan_routes
from pwvtui.analysis.velocity import channel_findings, graded_segment


def analyze(
    recording: Recording,
    paths_m: Mapping[str, float | None] | None = None,
    method: str | None = None,
    *,
    radii_m: Mapping[str, float] | None = None,
    excluded_s: Iterable[float] = (),
    mains_hz: float | None = None,
) -> Analysis:
    """Find every landmark in `recording`, and grade a velocity for each segment."""
    routes = plan_routes(recording.sites, "ecg" in recording.channels, paths_m, radii_m)
    capture = Capture(recording, checked_method(method), checked_mains(mains_hz), checked_times(excluded_s))
    return capture.result({name: _segment(capture, route) for name, route in routes.items()})


def _segment(capture: Capture, route: Route) -> Segment:
    if route.proximal not in capture.pulses:
        delays = capture.arrivals(route.distal)
        findings = channel_findings(capture.channels[name] for name in ("ecg", route.distal))
        return graded_segment(route, "arrival", delays.transit(), findings, delays.table(route.path_m))
    near, far = capture.pulses[route.proximal], capture.pulses[route.distal]
    partners = pair_beats(near.upstrokes_s, far.upstrokes_s, 0.1, -0.4)
    delays = measure_delays(capture.feet(route.proximal), capture.feet(route.distal), partners)
    findings = channel_findings(capture.channels[name] for name in (route.proximal, route.distal))
    return graded_segment(route, "foot-to-foot", delays.transit(), findings, delays.table(route.path_m))
