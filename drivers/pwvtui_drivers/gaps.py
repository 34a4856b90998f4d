"""Puts numbered frames in their places in time, with rows of NaN for those lost. No I/O."""

import math

import numpy as np

from pwvtui_drivers.acquirer import Volts
from pwvtui_drivers.errors import StreamBrokenError
from pwvtui_drivers.pacing import Poll, RateCheck

_SETTLING_POLLS = 40  # about half a second, in which the least lag after a gap shows
_LAG_MEMORY_POLLS = 70  # short enough that a drifting device clock does not matter
_LONGEST_HOLD_POLLS = 160  # on a link that never stops losing frames
_FASTEST_DEVICE = 1.05  # with the next, bounds the gap that a wild counter can claim
_LONGEST_BACKLOG_S = 0.5
_TURN_ROUNDING = 0.25  # of a turn; a lag rounds down unless it is this near the next


class Timeline:
    """A counter shows a gap only modulo one turn. The clock supplies the whole turns.

    After a gap, rows are held until the lag behind the clock has settled. If it has grown by whole
    turns of the counter, so many more frames were lost.
    """

    def __init__(self, columns: int, rate_hz: float, rate_check: RateCheck) -> None:
        self.turn: int | None = None  # frames until the counter repeats, if known
        self._columns = columns
        self._rate_hz = rate_hz
        self._rate_check = rate_check
        self._now_s = 0.0
        self._count = 0
        self._observed_count = 0
        self._ready: list[Volts] = []
        self._held: list[Volts] = []  # from the first unsettled gap on
        self._last_gap_end = 0  # an index into `_held`
        self._lags_s: list[float] = []
        self._lag_after_s = math.inf
        self._held_polls = self._settled_polls = 0

    def begin(self, poll: Poll) -> None:
        """Call before the frames of each poll are added."""
        self._now_s = poll.ended_s

    def add(self, rows: Volts) -> None:
        (self._held or self._ready).append(rows)
        self._count += len(rows)

    def skip(self, frames: int) -> None:
        """Mark a gap of so many frames, or of that and some whole turns."""
        if (self._count + frames) / self._rate_hz > self._now_s * _FASTEST_DEVICE + _LONGEST_BACKLOG_S:
            raise StreamBrokenError(
                "The device's counter jumped further than time has passed: it has restarted, or its rate "
                "is wrong. Check its power supply and start again."
            )
        self._held.append(np.full((frames, self._columns), np.nan))
        self._last_gap_end = len(self._held)
        self._count += frames
        self._lag_after_s, self._settled_polls = math.inf, 0

    def observe(self, poll: Poll) -> None:
        """Call after the frames of each poll have been added."""
        if self._count > self._observed_count:
            if self._held:
                self._settle(poll.began_s - self._count / self._rate_hz)
            else:
                self._lags_s = [
                    *self._lags_s[-_LAG_MEMORY_POLLS:],
                    poll.ended_s - self._count / self._rate_hz,
                ]
        self._observed_count = self._count
        self._rate_check.observe(self._count, poll)

    def take(self) -> Volts:
        blocks = [np.empty((0, self._columns))]
        if self._rate_check.is_on_time:
            blocks, self._ready = blocks + self._ready, []
        return np.concatenate(blocks)

    def _settle(self, lag_s: float) -> None:
        turn_s = (self.turn or 0) / self._rate_hz
        self._held_polls += 1
        self._settled_polls = 0 if lag_s < self._lag_after_s - turn_s else self._settled_polls + 1
        self._lag_after_s = min(self._lag_after_s, lag_s)
        turns = 0
        if self.turn and self._lags_s:
            turns = math.floor((self._lag_after_s - min(self._lags_s)) / turn_s + _TURN_ROUNDING)
        if turns > 0 and self._settled_polls < _SETTLING_POLLS and self._held_polls < _LONGEST_HOLD_POLLS:
            return
        if self.turn and turns > 0:
            # The turns may belong to any of the gaps, so the rows between them have no known time.
            unplaced = sum(map(len, self._held[: self._last_gap_end])) + turns * self.turn
            self._held[: self._last_gap_end] = [np.full((unplaced, self._columns), np.nan)]
            self._count += turns * self.turn
        self._ready += self._held
        self._held, self._held_polls = [], 0
