"""The converter inside an emulated acquisition device: it samples a signal at the pace of a clock."""

import math
from collections.abc import Sequence

import numpy as np

from pwvtui_drivers.acquirer import Clock, Signal, Volts

_LONGEST_BATCH_S = 5.0  # bounds memory after a long pause; the rest follows in later batches
_AHEAD_S = 0.1  # the signal is asked for so much in advance, since each call costs more than its samples


class Scanner:
    """Begins when made. `delays_s` says how late in each scan each input is converted."""

    def __init__(
        self,
        signal: Signal,
        inputs: Sequence[int],
        rate_hz: float,
        clock: Clock,
        delays_s: Sequence[float] = (),
    ) -> None:
        self.count = 0
        self._signal = signal
        self._inputs = list(zip(inputs, delays_s or [0.0] * len(inputs), strict=True))
        self._rate_hz = rate_hz
        self._clock = clock
        self._began_s = clock()
        self._ready: Volts = np.empty((0, len(inputs)))

    def due(self) -> Volts:
        """The scans completed since the last call. A missing sample reads as 0 V."""
        completed = int((self._clock() - self._began_s) * self._rate_hz)
        size = max(0, min(completed - self.count, math.ceil(_LONGEST_BATCH_S * self._rate_hz)))
        if size > len(self._ready):
            numbers = self.count + np.arange(len(self._ready), size + int(_AHEAD_S * self._rate_hz))
            fresh = np.empty((len(numbers), len(self._inputs)))
            for column, (number, delay_s) in enumerate(self._inputs):
                fresh[:, column] = self._signal(number, numbers / self._rate_hz + delay_s)
            self._ready = np.concatenate((self._ready, np.where(np.isfinite(fresh), fresh, 0.0)))
        scans, self._ready = self._ready[:size], self._ready[size:]
        self.count += size
        return scans
