"""Finds the beats of a pulse wave by their upstrokes, with no help from an ECG."""

import numpy as np

from pwvtui.analysis import arrays
from pwvtui.analysis.recording import Samples

_REFRACTORY_S = 0.24  # 250 a minute
_WEAKEST = 0.3  # of the usual upstroke; ectopic beats and deep breaths shrink a pulse this far
_DIASTOLIC_WAVE_S = 0.5  # after an upstroke, the time in which a lesser one is its own reflection
_DIASTOLIC_WAVE_SHARE = 0.6


def find_upstrokes(slope: Samples, rate_hz: float) -> Samples:
    """The time of each beat's steepest rise, from the slope of the smoothed wave."""
    peaks = arrays.local_maxima(slope)
    peaks = peaks[slope[peaks] > 0]
    if not len(peaks):
        return np.empty(0)
    peaks = peaks[arrays.strongest_apart(peaks / rate_hz, slope[peaks], _REFRACTORY_S)]
    times_s, steepness = peaks / rate_hz, slope[peaks]
    usual = arrays.typical_peak(times_s, steepness, 1.8, 3)
    strong = steepness > _WEAKEST * usual
    times_s, steepness, usual = times_s[strong], steepness[strong], usual[strong]
    follows = np.diff(times_s, prepend=0.0) < _DIASTOLIC_WAVE_S
    lesser = steepness < _DIASTOLIC_WAVE_SHARE * np.minimum(usual, np.append(np.inf, steepness[:-1]))
    return times_s[~(follows & lesser)]
