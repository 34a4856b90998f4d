"""The foot of a pulse wave, by each method."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pwvtui.analysis.arrays import TINY, Mask, peak_position, value_at
from pwvtui.analysis.recording import Samples

STEP_S = 0.002
OFFSETS_S = np.arange(-200, 201) * STEP_S
CENTRE = 200
_COLUMNS = np.arange(len(OFFSETS_S))


class Upstrokes:
    """Beats as rows at `OFFSETS_S` from their steepest rise. Landmarks are fractional columns."""

    def __init__(self, wave: Samples, beat_s: float) -> None:
        self.wave = wave
        self.slope = np.gradient(wave, axis=1)
        self.curvature = np.gradient(self.slope, axis=1)
        self._beat = beat_s / STEP_S

    def between(self, first: Samples | float, last: Samples | float) -> Mask:
        return (np.reshape(first, (-1, 1)) <= _COLUMNS) & (np.reshape(last, (-1, 1)) >= _COLUMNS)

    @cached_property
    def steepest(self) -> Samples:
        return peak_position(self.slope, self.between(CENTRE - 20, CENTRE + 20))

    @cached_property
    def trough(self) -> Samples:
        return peak_position(
            -self.wave, self.between(self.steepest - min(75, 0.4 * self._beat), self.steepest)
        )

    @cached_property
    def a_wave(self) -> Samples:
        return peak_position(self.curvature, self.between(self.steepest - 50, self.steepest))

    @cached_property
    def peak(self) -> Samples:
        return peak_position(
            self.wave, self.between(self.steepest, self.steepest + min(150, 0.5 * self._beat))
        )


def _tangent(beats: Upstrokes) -> Samples:
    rise = value_at(beats.wave, beats.steepest) - value_at(beats.wave, beats.trough)
    return beats.steepest - rise / np.maximum(value_at(beats.slope, beats.steepest), TINY)


def _line(beats: Upstrokes, fitted: Mask) -> Samples:
    count = np.maximum(fitted.sum(axis=1), 1)
    middle = (fitted * _COLUMNS).sum(axis=1) / count
    distance = fitted * (_COLUMNS - middle[:, None])
    slope = (distance * beats.wave).sum(axis=1) / ((distance**2).sum(axis=1) + TINY)
    rise = (fitted * beats.wave).sum(axis=1) / count - value_at(beats.wave, beats.trough)
    return middle - rise / np.maximum(slope, TINY)


def _chord(beats: Upstrokes) -> Samples:
    start = np.maximum(beats.steepest - 80, 0)
    slope = (value_at(beats.wave, beats.peak) - value_at(beats.wave, start)) / (beats.peak - start)
    return peak_position(slope[:, None] * _COLUMNS - beats.wave, beats.between(start, beats.steepest))


FOOT_FINDERS: dict[str, Callable[[Upstrokes], Samples]] = {
    "minimum": lambda beats: beats.trough,
    "first-derivative": lambda beats: beats.steepest,
    "second-derivative": lambda beats: beats.a_wave,
    "tangent": _tangent,
    "least-squares": lambda beats: _line(beats, beats.between(beats.a_wave, beats.steepest)),
    "chord": _chord,
    "upstroke-fit": lambda beats: _line(
        beats, beats.between(beats.a_wave, 2 * beats.steepest - beats.a_wave)
    ),
}
