"""Matches the beats of one channel to those of another."""

import numpy as np

from pwvtui.analysis.arrays import Indices, median, nearest, robust_sd
from pwvtui.analysis.recording import Samples

UNPAIRED = -1

_TOLERANCE_S = 0.06  # wider than any delay varies from beat to beat, and well inside the shortest beat
_STEADY_S = 0.003  # a spread below this says nothing about which delay is the true one
_CLEARLY_STEADIER = 2.5


def pair_beats(leading_s: Samples, following_s: Samples, expected_s: float, earliest_s: float) -> Indices:
    """For each leading beat, the index of the following one at their common delay, or `UNPAIRED`.

    A delay is only known up to whole beats. The one nearest `expected_s` is taken, unless the
    rhythm's own variation shows a neighbouring one to be clearly steadier.
    """
    if not len(leading_s) or not len(following_s):
        return np.full(len(leading_s), UNPAIRED)
    closest = nearest(following_s, leading_s + expected_s)
    options = []
    for step in (0, 1, -1):
        partners = closest + step
        exists = (partners >= 0) & (partners < len(following_s))
        delays = following_s[partners[exists]] - leading_s[exists]
        if len(delays) and earliest_s <= (delay := _commonest(delays)) < expected_s + 0.6:
            misfit = following_s[nearest(following_s, leading_s + delay)] - leading_s
            spread = max(_STEADY_S, robust_sd(misfit))
            options.append((spread * (_CLEARLY_STEADIER if step else 1), delay))
    if not options:
        return np.full(len(leading_s), UNPAIRED)
    delay = min(options)[1]
    partners = nearest(following_s, leading_s + delay)
    return np.where(np.abs(following_s[partners] - leading_s - delay) < _TOLERANCE_S, partners, UNPAIRED)


def _commonest(delays_s: Samples) -> float:
    """The median of the densest cluster."""
    ordered = np.sort(delays_s)
    ends = np.searchsorted(ordered, ordered + _TOLERANCE_S)
    first = int(np.argmax(ends - np.arange(len(ordered))))
    return median(ordered[first : ends[first]])
