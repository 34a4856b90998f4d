"""Matches the beats of one channel to those of another."""

import numpy as np

from pwvtui.analysis.arrays import Indices, median, nearest, robust_sd
from pwvtui.analysis.recording import Samples

UNPAIRED = -1

_TOLERANCE_S = 0.06  # wider than any delay varies from beat to beat, and well inside the shortest beat
_STEADY_S = 0.004  # a spread below this says nothing about which delay is the true one
_CLEARLY_STEADIER = 2.5
_LATEST_S = 1.0  # bedside monitors delay their optical pulse by up to half of this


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
        delays_s = following_s[partners[exists]] - leading_s[exists]
        if len(delays_s) and earliest_s <= (delay_s := _commonest(delays_s)) < _LATEST_S:
            spread_s = robust_sd(following_s[nearest(following_s, leading_s + delay_s)] - leading_s)
            options.append((max(_STEADY_S, spread_s) * (_CLEARLY_STEADIER if step else 1), delay_s))
            if not step and spread_s <= _STEADY_S * _CLEARLY_STEADIER:
                break
    if not options:
        return np.full(len(leading_s), UNPAIRED)
    _, delay_s = min(options)
    partners = nearest(following_s, leading_s + delay_s)
    return np.where(np.abs(following_s[partners] - leading_s - delay_s) < _TOLERANCE_S, partners, UNPAIRED)


def pair_backwards(following_s: Samples, leading_s: Samples, expected_s: float) -> Indices:
    """For each following beat, the index of the beat that leads it, or `UNPAIRED`."""
    partners = pair_beats(-following_s, -leading_s[::-1], expected_s, 0.0)
    return np.where(partners == UNPAIRED, UNPAIRED, len(leading_s) - 1 - partners)


def partner_times_s(times_s: Samples, partners: Indices) -> Samples:
    """The time of each partner, or NaN where there is none."""
    return np.append(times_s, np.nan)[partners]


def _commonest(delays_s: Samples) -> float:
    """The median of the densest cluster."""
    ordered = np.sort(delays_s)
    if ordered[-1] - ordered[0] < _TOLERANCE_S:
        return median(ordered)
    ends = np.searchsorted(ordered, ordered + _TOLERANCE_S)
    first = int(np.argmax(ends - np.arange(len(ordered))))
    return median(ordered[first : ends[first]])
