"""Finds the beats of a pulse that run into the limits of their amplifier."""

from dataclasses import dataclass

import numpy as np

from pwvtui.analysis import arrays
from pwvtui.analysis.arrays import Mask
from pwvtui.analysis.feet import STEP_S
from pwvtui.analysis.recording import Samples
from pwvtui.analysis.stack import Stack
from pwvtui.analysis.trace import Trace

_AT_LIMIT = 0.001  # of the range
_SHORTEST_S = 0.03  # a rounded peak stays that close to its top for half as long
_CLEAR_RISES = 0.6  # the limit must come this long after the steepest point to leave it in place
_CORNER_S = 0.008
_CORNER_SLOPE = 0.5  # of the steepest; a real foot starts gently, a clipped one at full speed


@dataclass(frozen=True)
class Clipping:
    peaks: Mask
    upstrokes: Mask  # so much is cut from the top or the bottom that the foot has moved


def find_clipping(trace: Trace, sign: int, stack: Stack) -> Clipping:
    samples, rate_hz = sign * trace.samples, trace.source_rate_hz
    steepest_s, rise_s = stack.times_s(stack.beats.average.steepest), stack.beats.rise * STEP_S

    def stays(at_limit: Mask) -> arrays.Indices:
        runs = arrays.runs(at_limit)
        return runs[runs[:, 1] - runs[:, 0] >= max(3, _SHORTEST_S * rate_hz)]

    def any_between(times_s: Samples, first: float, last: float) -> Mask:
        found: Mask = np.searchsorted(times_s, steepest_s + last) > np.searchsorted(
            times_s, steepest_s + first
        )
        return found

    tops_s = stays(samples > samples.max() - _AT_LIMIT)[:, 0] / rate_hz
    bottoms = stays(samples < samples.min() + _AT_LIMIT)[:, 1] - 1
    reach = max(1, round(_CORNER_S * rate_hz))
    leaving = (samples[np.minimum(bottoms + reach, len(samples) - 1)] - samples[bottoms]) * rate_hz / reach
    corners_s = bottoms[leaving > _CORNER_SLOPE * stack.beats.average.slope.max() / STEP_S] / rate_hz
    return Clipping(
        peaks=any_between(tops_s, 0, 6 * rise_s),
        upstrokes=any_between(tops_s, 0, _CLEAR_RISES * rise_s) | any_between(corners_s, -2 * rise_s, 0),
    )
