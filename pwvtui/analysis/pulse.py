"""One pulse channel: its landmarks, the beats that are unfit for timing, and what is wrong with it."""

from dataclasses import dataclass, field

import numpy as np

from pwvtui.analysis import arrays, feet, rhythm, upstrokes
from pwvtui.analysis.advice import Fault
from pwvtui.analysis.arrays import Indices, Mask, nothing
from pwvtui.analysis.clipping import find_clipping
from pwvtui.analysis.ecg import Ecg
from pwvtui.analysis.notch import find_notches
from pwvtui.analysis.pairing import pair_backwards, pair_beats, partner_times_s
from pwvtui.analysis.pulse_quality import Evidence, pulse_fault
from pwvtui.analysis.recording import Samples
from pwvtui.analysis.stack import Stack, stack_beats
from pwvtui.analysis.trace import Trace

_WAVE_HZ = 30.0  # keeps the corner of the sharpest foot, and little of the mains
_UPSIDE_DOWN = -0.25  # uprightness
_EDGE_S = 0.05  # an upstroke closer than this to an end is cut off
_R_TO_FOOT_S, _TRANSIT_S = 0.18, 0.1  # usual delays
_PRE_EJECTION_S = 0.04  # from R; a foot sooner than this is a late one of the beat before
_SWAPPED_S = -0.5  # a distal pulse this far ahead is still paired, so that the swap can be named
_IN_STEP_SHARE = 0.6  # of the beats; unrelated rhythms pair about a third by chance
# Between two crisp pulses of one heart the delay varies by a few ms; with noise, by any amount.
_IN_STEP_SD_S, _IN_STEP_SD_SHARE = 0.01, 0.15
_SIZE_RANGE = (0.4, 2.5)  # of the average upstroke; a deep breath changes it by a third
_SHORTEST_JUDGED_S = 4.0  # in less, a real pulse may have too few beats to prove itself


@dataclass(frozen=True)
class Pulse:
    """A site's landmarks, one entry a beat; a landmark that a beat lacks is NaN."""

    fault: Fault | None
    inverted: bool = False
    onsets_s: Samples = field(default_factory=nothing)  # the feet by template, the same for every method
    feet_s: Samples = field(default_factory=nothing)
    peaks_s: Samples = field(default_factory=nothing)
    a_waves_s: Samples = field(default_factory=nothing)
    notches_s: Samples = field(default_factory=nothing)
    flaws: tuple[str | None, ...] = ()  # why a beat is unfit for timing
    stack: Stack | None = None
    ambiguity_s: float = 0.0


def pair_with_r(onsets_s: Samples, r_peaks_s: Samples, expected_s: float = _R_TO_FOOT_S) -> Indices:
    """For each beat of a pulse, the index of its R peak, or `UNPAIRED`."""
    return pair_backwards(onsets_s, r_peaks_s, expected_s, _PRE_EJECTION_S)


def pair_sites(near: Pulse, far: Pulse) -> Indices:
    """For each beat of `near`, the index of the same beat in `far`, or `UNPAIRED`."""
    return pair_beats(near.onsets_s, far.onsets_s, _TRANSIT_S, _SWAPPED_S)


def common_delay_s(near: Pulse, far: Pulse) -> float | None:
    """The delay between two pulses, whatever the foot method; None if they cannot be of one heart."""
    delays_s = partner_times_s(far.onsets_s, pair_sites(near, far)) - near.onsets_s
    delays_s = delays_s[~np.isnan(delays_s)]
    if not len(delays_s) or len(delays_s) < _IN_STEP_SHARE * min(len(near.onsets_s), len(far.onsets_s)):
        return None
    delay_s = arrays.median(delays_s)
    crisp = all(pulse.stack and pulse.stack.is_crisp for pulse in (near, far))
    drifting = crisp and arrays.robust_sd(delays_s) > max(_IN_STEP_SD_S, _IN_STEP_SD_SHARE * abs(delay_s))
    return None if drifting else delay_s


def read_pulse(trace: Trace, method: str, ecg: Ecg) -> Pulse:
    """The pulse, turned the right way up. The ECG may have no R peaks."""
    r_peaks_s = ecg.r_peaks_s
    smooth, slope = (trace.band(*upstrokes.BAND_HZ, slope=each) for each in (False, True))
    uprightness = upstrokes.uprightness(trace, smooth, slope)
    sign = -1 if uprightness < _UPSIDE_DOWN else 1
    wave, slope = sign * trace.band(0, _WAVE_HZ, order=3), sign * slope

    times_s = upstrokes.find_upstrokes(slope, trace.rate_hz, r_peaks_s)
    times_s = times_s[(times_s > _EDGE_S) & (times_s < trace.duration_s - _EDGE_S)]
    times_s = times_s[~trace.touches_gap(times_s - 0.01, times_s + 0.01)]
    beat_s = rhythm.beat_length_s(times_s)
    reach_s = min(0.15, 0.3 * beat_s)
    cut_off = (times_s < reach_s) | (times_s > trace.duration_s - reach_s)
    in_gap = trace.touches_gap(times_s - reach_s, times_s + reach_s)
    usable = ~cut_off & ~in_gap
    if not usable.any():
        return Pulse(Fault.NO_PULSE)

    stack = stack_beats(trace, wave, slope, times_s, usable, beat_s)
    onsets_s = stack.times_s(stack.beats.average.steepest - stack.beats.rise)
    clipping = find_clipping(trace, sign, stack)
    own_r_s = partner_times_s(r_peaks_s, pair_with_r(onsets_s, r_peaks_s))
    evidence = Evidence(trace, stack, slope, uprightness, clipping, usable, onsets_s - own_r_s, r_peaks_s)
    fault = pulse_fault(evidence, inverted=sign < 0, ecg_is_good=ecg.is_trusted)
    if (
        fault in (Fault.NO_PULSE, Fault.ONLY_MOVEMENT, Fault.NOT_ARTERIAL)
        and trace.duration_s > _SHORTEST_JUDGED_S
    ):
        return Pulse(fault)

    feet_s = stack.times_s(
        feet.find_feet(method, stack.beats, feet.CENTRE + (own_r_s - stack.anchors_s) / feet.STEP_S)
    )
    peaks_s = stack.times_s(stack.beats.peak)
    flaws = _first_reasons(
        {
            "cut off by the end of the recording": cut_off,
            "samples missing": in_gap,
            "premature beat": rhythm.premature(onsets_s) & (not rhythm.is_irregular(onsets_s)),
            "upstroke clipped": clipping.upstrokes & (fault is not Fault.CLIPPED),
            "upstroke distorted": ~stack.regular,
            "pulse too small": stack.sizes < _SIZE_RANGE[0],
            "pulse too large": stack.sizes > _SIZE_RANGE[1],
        }
    )
    # Two beats can slide onto one another in noise.
    kept = (feet_s > 0) & (np.diff(np.maximum.accumulate(onsets_s), prepend=-np.inf) > _EDGE_S)
    return Pulse(
        fault,
        inverted=sign < 0,
        onsets_s=onsets_s[kept],
        feet_s=feet_s[kept],
        peaks_s=np.where(peaks_s < trace.duration_s - 0.01, peaks_s, np.nan)[kept],
        a_waves_s=stack.times_s(stack.beats.a_wave)[kept],
        notches_s=find_notches(trace, sign, onsets_s, stack.regular, beat_s, stack.beats.rise * feet.STEP_S)[
            kept
        ],
        flaws=tuple(flaws[index] for index in np.flatnonzero(kept)),
        stack=stack,
        ambiguity_s=feet.ambiguity_s(stack.beats.average),
    )


def _first_reasons(conditions: dict[str, Mask]) -> list[str | None]:
    reasons = list(conditions)
    holding = np.array(list(conditions.values()))
    return [
        reasons[first] if any_ else None
        for first, any_ in zip(holding.argmax(axis=0), holding.any(axis=0), strict=True)
    ]
