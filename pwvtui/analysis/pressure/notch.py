"""`notch`: the pressures at which the dicrotic notch of the normalised beats starts and stops moving.

Baik S, Park S, Shon J, Park G, Lee S, Jang W, Jeon A, Jeon G (2013), "Estimation of the Blood
Pressure Using Point Variation Aspect of Dicrotic Notch on Pulsating Waveform at Each Cardiac
Periods". The normalisation subtracts the minimum where the printed formula adds it. The paper gives
no rule for placing the notch or the turns of its course. Here the notch is the sharpest upward bend
after the peak, and the turns are the corners of the best-fitting level-rise-fall-level line.
"""

from dataclasses import dataclass

import numpy as np

from pwvtui.analysis.pressure.beats import LEAST_BEATS, Beats
from pwvtui.analysis.pressure.deflation import RATE_HZ, Deflation, smooth
from pwvtui.analysis.pressure.envelope import Envelope
from pwvtui.analysis.pressure.results import UnreadableError
from pwvtui.analysis.recording import Samples

BEAT_RATE_HZ = 1000

# Ejection ends within these times of the foot, and changes little from beat to beat.
_EARLIEST_NOTCH_S = 0.2
_LATEST_NOTCH_S = 0.48
_NOTCH_WANDER_S = 0.05
_BEND_SMOOTHING_S = 0.02
# A smaller beat is mostly noise once it is scaled to 0-1.
_LEAST_SHARE = 0.1
# A rise or fall counts when it is this much of a beat's height, and twice the scatter about the line.
_LEAST_MOVE = 0.1
# Each level stretch needs this many beats to be called level.
_LEVEL_BEATS = 3
_CORNERS_TRIED = 40


@dataclass(frozen=True)
class NotchTrend:
    """One entry for each beat that was usable, in order of time."""

    shapes: tuple[Samples, ...]  # scaled to 0-1, at BEAT_RATE_HZ
    cuff_mmhg: Samples
    heights: Samples  # of the notch, 0-1
    rises_from_mmhg: float | None = None
    level_from_mmhg: float | None = None


def normalise(beat: Samples) -> Samples:
    """A beat at 100 Hz, resampled to 1000 Hz, less the line through its ends, scaled to 0-1."""
    factor = BEAT_RATE_HZ // RATE_HZ
    fine = np.interp(np.arange((len(beat) - 1) * factor + 1) / factor, np.arange(len(beat)), beat)
    fine -= np.linspace(fine[0], fine[-1], len(fine))
    return np.asarray((fine - fine.min()) / (np.ptp(fine) or 1.0), dtype=np.float64)


def follow_notch(deflation: Deflation, beats: Beats, envelope: Envelope) -> NotchTrend:
    usable = np.flatnonzero(
        beats.whole
        & ~envelope.stray
        & (beats.height_mmhg > _LEAST_SHARE * envelope.largest_mmhg)
        & (beats.ends - beats.feet > 1.5 * _EARLIEST_NOTCH_S * RATE_HZ)
    )
    shapes = tuple(normalise(deflation.mmhg[beats.feet[beat] : beats.ends[beat] + 1]) for beat in usable)
    cuff_mmhg = beats.cuff_mmhg[usable]
    if not shapes:
        return NotchTrend(shapes, cuff_mmhg, np.empty(0))
    bends = [np.gradient(np.gradient(smooth(shape, _BEND_SMOOTHING_S * BEAT_RATE_HZ))) for shape in shapes]
    usual_s = float(np.median([_sharpest(bend, _EARLIEST_NOTCH_S, _LATEST_NOTCH_S) for bend in bends]))
    times_s = [_sharpest(bend, usual_s - _NOTCH_WANDER_S, usual_s + _NOTCH_WANDER_S) for bend in bends]
    heights = np.array([shape[round(at * BEAT_RATE_HZ)] for shape, at in zip(shapes, times_s, strict=True)])
    return NotchTrend(shapes, cuff_mmhg, heights, *find_turns(cuff_mmhg, heights, beats.height_mmhg[usable]))


def _sharpest(bend: Samples, earliest_s: float, latest_s: float) -> float:
    last = min(round(latest_s * BEAT_RATE_HZ), round(0.75 * len(bend)))
    first = min(round(earliest_s * BEAT_RATE_HZ), last - 1)
    return (first + int(np.argmax(bend[first:last]))) / BEAT_RATE_HZ


def find_turns(
    cuff_mmhg: Samples, heights: Samples, sizes_mmhg: Samples
) -> tuple[float | None, float | None]:
    """The pressure at which the notch begins to rise, and the one at which its fall ends.

    Scaling a beat to 0-1 scales its noise too, so each counts by its size.
    """
    if len(heights) < LEAST_BEATS:
        return None, None
    ordered = np.sort(cuff_mmhg)
    corners = np.linspace(ordered[_LEVEL_BEATS - 1], ordered[-_LEVEL_BEATS], _CORNERS_TRIED)
    if np.ptp(corners) < 1:
        return None, None
    trust = sizes_mmhg / np.sqrt(np.mean(sizes_mmhg**2))
    trusted = trust * heights
    fits = []
    for index, apex in enumerate(corners[1:-1], 1):
        lows, highs = (grid.reshape(-1, 1) for grid in np.meshgrid(corners[:index], corners[index + 1 :]))
        fallen = np.clip((apex - cuff_mmhg) / (apex - lows), 0, 1)
        unrisen = np.clip((cuff_mmhg - apex) / (highs - apex), 0, 1)
        terms = trust * np.stack([np.ones_like(fallen), -fallen, -unrisen], axis=1)
        weights = np.linalg.solve(terms @ terms.mT + 1e-9 * np.eye(3), terms @ trusted[:, None])
        scatters = np.sqrt((((weights.mT @ terms)[:, 0] - trusted) ** 2).mean(axis=1))
        scatters[weights[:, 1, 0] < 0] = np.inf  # a second rise in place of the fall
        best = int(np.argmin(scatters))
        fits.append((scatters[best], highs[best, 0], lows[best, 0], *weights[best, 1:, 0]))
    scatter, high, low, fall, rise = min(fits)
    least = max(_LEAST_MOVE, 2 * scatter)
    # A corner at the edge of the search has no level stretch beyond it.
    return (
        float(high) if rise > least and high < corners[-1] else None,
        float(low) if rise > least and fall > least and low > corners[0] else None,
    )


def by_notch(trend: NotchTrend) -> tuple[float, float]:
    if trend.rises_from_mmhg is None:
        raise UnreadableError(
            "Not found: the notch does not stay level and then rise. Use the max-amplitude method."
        )
    if trend.level_from_mmhg is None:
        raise UnreadableError(
            f"Diastolic pressure not found: the notch rises from {trend.rises_from_mmhg:.0f} mmHg, "
            "but does not fall and level off. Use the max-amplitude method."
        )
    return trend.rises_from_mmhg, trend.level_from_mmhg
