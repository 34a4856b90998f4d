"""The shape of one heartbeat in each kind of signal, as a table to be interpolated.

Every pulse of one sensor type has the same upstroke and the same late run-off. Reflections reshape
only what lies between, as in life, so its foot moves by exactly the transit time.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_STEP_S = 0.00025
_PRESSURE_RISE_S = 0.10
_OPTICAL_RISE_S = 0.14
_TANGENT_FOOT_SHARE = 0.5 - 1 / np.pi  # where the steepest tangent of a raised cosine meets its base

# The run-off that all sites share, as (share of diastole, height).
_RUN_OFF = ((0.72, 0.125), (0.86, 0.055), (1.0, 0.0))


@dataclass(frozen=True)
class Contour:
    """Heights as shares of the first systolic peak."""

    reflection: float  # in late systole, at age 45
    ageing: float  # added to it for each decade
    notch: float
    dicrotic_wave: float
    dicrotic_share: float  # of diastole, where that wave peaks
    optical: bool = False


CAROTID = Contour(1.02, 0.07, notch=0.60, dicrotic_wave=0.68, dicrotic_share=0.10)
AORTIC = Contour(1.10, 0.08, notch=0.68, dicrotic_wave=0.76, dicrotic_share=0.08)
FEMORAL = Contour(0.80, 0.03, notch=0.30, dicrotic_wave=0.325, dicrotic_share=0.22)
RADIAL = Contour(0.70, 0.06, notch=0.36, dicrotic_wave=0.47, dicrotic_share=0.16)
DORSALIS = Contour(0.60, 0.03, notch=0.14, dicrotic_wave=0.25, dicrotic_share=0.28)
FINGER = Contour(0.80, 0.03, notch=0.48, dicrotic_wave=0.56, dicrotic_share=0.18, optical=True)
TOE = Contour(0.78, 0.03, notch=0.30, dicrotic_wave=0.33, dicrotic_share=0.25, optical=True)


@dataclass(frozen=True)
class Wave:
    times_s: Array
    values: Array

    def at(self, times_s: Array) -> Array:
        return np.interp(times_s, self.times_s, self.values, left=0.0, right=0.0)


def pulse(contour: Contour, age_years: float, ejection_s: float, period_s: float) -> Wave:
    """Time 0 is the tangent foot, and the notch comes `ejection_s` later. It lasts one period."""
    rise_s = min(_OPTICAL_RISE_S if contour.optical else _PRESSURE_RISE_S, 0.6 * ejection_s)
    onset_s = -_TANGENT_FOOT_SHARE * rise_s
    peak_s = onset_s + rise_s
    diastole_s = onset_s + period_s - ejection_s
    decades = (min(age_years, 85) - 45) / 10
    reflection = contour.reflection + contour.ageing * decades
    notch = contour.notch * (1 + 0.04 * decades)
    rebound = (contour.dicrotic_wave - contour.notch) * (1 - 0.14 * decades)  # stiff arteries ring less
    knots = [
        (peak_s, 1.0),
        (peak_s + 0.25 * (ejection_s - peak_s), 0.55 + 0.42 * reflection),
        (peak_s + 0.52 * (ejection_s - peak_s), reflection),
        (peak_s + 0.80 * (ejection_s - peak_s), 0.52 * reflection + 0.48 * notch),
        (ejection_s, notch),
        (ejection_s + contour.dicrotic_share * diastole_s, notch + rebound),
        *((ejection_s + share * diastole_s, height) for share, height in _RUN_OFF),
    ]
    times_s = np.arange(onset_s, onset_s + period_s, _STEP_S)
    upstroke = 0.5 - 0.5 * np.cos(np.pi * (times_s - onset_s) / rise_s)
    return Wave(times_s, np.where(times_s < peak_s, upstroke, _through(np.array(knots), times_s)))


def _through(knots: Array, times_s: Array) -> Array:
    """A smooth curve that starts level and turns only at its knots (Fritsch and Butland's cubic)."""
    x, y = knots.T
    widths = np.diff(x)
    chords = np.diff(y) / widths
    slopes = np.zeros_like(y)
    products = chords[:-1] * chords[1:]
    np.divide(2 * products, chords[:-1] + chords[1:], out=slopes[1:-1], where=products > 0)
    slopes[-1] = chords[-1]
    piece = np.clip(np.searchsorted(x, times_s) - 1, 0, len(widths) - 1)
    u = (times_s - x[piece]) / widths[piece]
    bend = (1 - u) * slopes[piece] - u * slopes[piece + 1]
    curve: Array = (
        y[piece] + (y[piece + 1] - y[piece]) * u**2 * (3 - 2 * u) + widths[piece] * u * (1 - u) * bend
    )
    return curve


def _bumps(*bumps: tuple[float, float, float]) -> Wave:
    """A sum of Gaussians, each given as centre, width and height."""
    times_s = np.arange(-0.3, 0.7, _STEP_S)
    centres_s, widths_s, heights = np.array(bumps).T
    return Wave(times_s, np.exp(-0.5 * ((times_s[:, None] - centres_s) / widths_s) ** 2) @ heights)


def sinus_complex(ejection_s: float, t_height: float) -> Wave:
    """P, Q, R, S and a lopsided T. Time 0 is the R peak."""
    return _bumps(
        (-0.165, 0.022, 0.12),
        (-0.028, 0.007, -0.10),
        (0.0, 0.009, 1.0),
        (0.028, 0.008, -0.22),
        (0.72 * ejection_s, 0.050, 0.45 * t_height),
        (0.88 * ejection_s, 0.033, 0.75 * t_height),
    )


def ventricular_complex() -> Wave:
    """A premature beat: no P, wide, and with its T turned over."""
    return _bumps((0.0, 0.022, 1.25), (0.065, 0.028, -0.55), (0.25, 0.055, -0.38))


def heart_sounds(s2_start_s: float) -> Wave:
    """Mitral and tricuspid, then aortic and pulmonary closure. Time 0 is the R peak."""
    times_s = np.arange(0.0, s2_start_s + 0.2, _STEP_S)
    values = np.zeros_like(times_s)
    for start_s, pitch_hz, swell_s, height in (
        (0.010, 48.0, 0.013, 1.0),
        (0.040, 62.0, 0.010, 0.55),
        (s2_start_s, 85.0, 0.006, 0.80),
        (s2_start_s + 0.022, 70.0, 0.006, 0.30),
    ):
        since_s = np.maximum(times_s - start_s, 0.0)
        envelope = since_s / swell_s * np.exp(1 - since_s / swell_s)
        values += height * envelope * np.sin(2 * np.pi * pitch_hz * since_s)
    return Wave(times_s, values)
