"""Finds the beats of a pulse that run into the limits of their amplifier."""

from dataclasses import dataclass

import numpy as np

from pwvtui.analysis import arrays
from pwvtui.analysis.arrays import Indices, Mask
from pwvtui.analysis.feet import STEP_S
from pwvtui.analysis.stack import Stack
from pwvtui.analysis.trace import Trace

_AT_LIMIT = 0.001  # of the pulse's height
_SHORTEST_S = 0.03  # a rounded peak stays that close to its top for half as long
_CORNER_S = 0.008
# Slopes at the limit, as shares of the steepest that is left of the upstroke.
_ARRIVING_SLOPE = 1.02  # still at full speed: the steepest point itself is cut off
_LEAVING_SLOPE = 0.5  # a real foot starts gently


@dataclass(frozen=True)
class Clipping:
    peaks: Mask
    upstrokes: Mask  # so much is cut from the top or the bottom that the foot has moved


def find_clipping(trace: Trace, sign: int, stack: Stack) -> Clipping:
    samples, rate_hz = sign * trace.samples, trace.source_rate_hz
    steepest_s, rise_s = stack.times_s(stack.beats.average.steepest), stack.rise_s
    reach = max(1, round(_CORNER_S * rate_hz))
    steepest_step = stack.beats.average.slope.max() / STEP_S * reach / rate_hz

    def stays(at_limit: Mask) -> Indices:
        runs = arrays.runs(at_limit)
        return runs[runs[:, 1] - runs[:, 0] >= max(3, _SHORTEST_S * rate_hz)]

    def beats_near(indices: Indices, first: float, last: float) -> Mask:
        before, after = (
            np.searchsorted(indices / rate_hz, steepest_s + rises * rise_s) for rises in (first, last)
        )
        return after > before

    tops = stays(samples > samples.max() - _AT_LIMIT * stack.height)[:, 0]
    bottoms = stays(samples < samples.min() + _AT_LIMIT * stack.height)[:, 1] - 1
    if not len(tops) and not len(bottoms):
        return Clipping(*np.zeros((2, len(steepest_s)), dtype=bool))
    arriving = samples.take(tops - 1, mode="clip") - samples.take(tops - 1 - reach, mode="clip")
    # Only on the upstrokes of regular beats: an ectopic beat or a late wave meets the limit more gently.
    regular_s = steepest_s[stack.regular]
    on_upstroke = np.abs(tops / rate_hz - regular_s[arrays.nearest(regular_s, tops / rate_hz)]) < 2 * rise_s
    cut_short = arrays.median(arriving[on_upstroke]) > _ARRIVING_SLOPE * steepest_step
    leaving = samples.take(bottoms + reach, mode="clip") - samples[bottoms]
    return Clipping(
        peaks=beats_near(tops, 0, 6),
        upstrokes=(beats_near(tops, 0, 2) & cut_short)
        | beats_near(bottoms[leaving > _LEAVING_SLOPE * steepest_step], -2, 0),
    )
