"""One pulse channel."""

from dataclasses import dataclass, field

import numpy as np

from pwvtui.analysis import arrays, feet, rhythm
from pwvtui.analysis.advice import Fault
from pwvtui.analysis.recording import Samples
from pwvtui.analysis.trace import Trace
from pwvtui.analysis.upstrokes import find_upstrokes


def _nothing() -> Samples:
    return np.empty(0)


@dataclass(frozen=True)
class Pulse:
    """A site's landmarks, one entry a beat; a landmark that a beat lacks is NaN."""

    fault: Fault | None
    inverted: bool = False
    upstrokes_s: Samples = field(default_factory=_nothing)
    feet_s: Samples = field(default_factory=_nothing)
    peaks_s: Samples = field(default_factory=_nothing)
    a_waves_s: Samples = field(default_factory=_nothing)
    notches_s: Samples = field(default_factory=_nothing)
    flaws: tuple[str | None, ...] = ()  # why a beat is unfit for timing


def read_pulse(trace: Trace, method: str, r_peaks_s: Samples) -> Pulse:
    times_s = find_upstrokes(trace.band(0, 8, derivative=1), trace.rate_hz)
    times_s = times_s[(times_s > 0.15) & (times_s < trace.duration_s - 0.1)]
    if not len(times_s):
        return Pulse(Fault.NO_PULSE)
    rows = trace.at(trace.band(0, 25, order=3), times_s[:, None] + feet.OFFSETS_S)
    beats = feet.Upstrokes(rows, rhythm.beat_length_s(times_s))
    shapes = arrays.unit_rows(beats.slope)
    likeness = (shapes * arrays.unit_rows(arrays.median_row(shapes))).sum(axis=1)
    if arrays.median(likeness) < 0.6:
        return Pulse(Fault.NO_PULSE)
    marks = (feet.FOOT_FINDERS[method](beats), beats.peak, beats.a_wave, beats.peak * np.nan)
    a, b, c, d = (times_s + (mark - feet.CENTRE) * feet.STEP_S for mark in marks)
    return Pulse(None, False, times_s, a, b, c, d, (None,) * len(times_s))
