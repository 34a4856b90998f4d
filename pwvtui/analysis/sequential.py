"""Pulse wave velocity between sites recorded one after another, each timed from the R peak."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pwvtui.analysis.capture import Capture
from pwvtui.analysis.recording import Recording, Samples
from pwvtui.analysis.results import Analysis
from pwvtui.analysis.segments import checked_mains, checked_method, checked_times, plan_routes
from pwvtui.analysis.velocity import Transit, channel_findings, graded_segment


@dataclass(frozen=True)
class AveragedBeat:
    times_s: Samples  # from the R peak
    values: Samples  # in the channel's own units
    foot_s: float | None  # from the R peak
    beats: int


def averaged_beat(
    recording: Recording, site: str, r_peaks_s: Sequence[float], method: str | None = None
) -> AveragedBeat | None:
    """The mean of a site's beats aligned on R, with its foot; None when there is no beat to average."""
    capture = Capture(recording, checked_method(method), None)
    transit = capture.arrivals(site).transit()
    if transit is None or not len(r_peaks_s):
        return None
    times_s = np.arange(-50, 400) * 0.002
    samples = recording.channels[site]
    rows = np.interp(
        np.array(r_peaks_s)[:, None] + times_s, np.arange(len(samples)) / recording.rate_hz, samples
    )
    return AveragedBeat(times_s, rows.mean(axis=0), transit.mean_ms / 1000, transit.beats)


def analyze_sequential(
    recordings: Sequence[Recording],
    paths_m: Mapping[str, float | None] | None = None,
    method: str | None = None,
    *,
    radii_m: Mapping[str, float] | None = None,
    excluded_s: Sequence[Iterable[float]] = (),
    mains_hz: float | None = None,
) -> Analysis:
    """Grade a velocity for each segment from the difference of its sites' R-to-foot times."""
    captures = [
        Capture(recording, checked_method(method), checked_mains(mains_hz), checked_times(times))
        for recording, times in zip(recordings, excluded_s or [()] * len(recordings), strict=True)
    ]
    homes = {site: capture for capture in captures for site in capture.pulses}
    segments = {}
    for name, route in plan_routes(list(homes), False, paths_m, radii_m).items():
        near, far = (homes[site].arrivals(site).transit() for site in (route.proximal, route.distal))
        transit = None
        if near and far:
            transit = Transit(
                far.mean_ms - near.mean_ms,
                math.hypot(near.sd_ms, far.sd_ms),
                math.hypot(near.margin_ms, far.margin_ms),
                min(near.beats, far.beats),
            )
        findings = channel_findings(homes[site].channels[site] for site in (route.proximal, route.distal))
        segments[name] = graded_segment(route, "ecg-gated", transit, findings)
    parts = tuple(capture.result({}) for capture in captures)
    return Analysis(
        method=parts[0].method,
        heart_rate_bpm=parts[0].heart_rate_bpm,
        sites={name: site for part in parts for name, site in part.sites.items()},
        segments=segments,
        channels={name: quality for part in parts for name, quality in part.channels.items()},
        parts=parts,
    )
