"""R peaks, and whether the ECG can be trusted."""

from dataclasses import dataclass, field

import numpy as np

from pwvtui.analysis import arrays
from pwvtui.analysis.advice import Fault
from pwvtui.analysis.recording import Samples
from pwvtui.analysis.trace import Trace


@dataclass(frozen=True)
class Ecg:
    fault: Fault | None
    r_peaks_s: Samples = field(default_factory=lambda: np.empty(0))


def read_ecg(trace: Trace) -> Ecg:
    wave = trace.band(1, 35)
    envelope = np.sqrt(np.abs(arrays.moving_mean(trace.band(8, 24) ** 2, 0.08 * trace.rate_hz)))
    peaks = arrays.local_maxima(envelope)
    if not len(peaks):
        return Ecg(Fault.ECG_NO_BEATS)
    peaks = peaks[arrays.strongest_apart(peaks / trace.rate_hz, envelope[peaks], 0.25)]
    peaks = peaks[envelope[peaks] > 0.4 * arrays.typical_peak(peaks / trace.rate_hz, envelope[peaks], 2, 3)]
    if arrays.median(envelope[peaks]) < 2.5 * arrays.median(envelope):
        return Ecg(Fault.ECG_NO_BEATS)
    rows = trace.at(wave, peaks[:, None] / trace.rate_hz + np.arange(-30, 31) * 0.002)
    usual = arrays.median_row(rows)
    sign = 1 if usual.max() > -usual.min() else -1
    return Ecg(None, peaks / trace.rate_hz + (arrays.peak_position(sign * rows) - 30) * 0.002)
