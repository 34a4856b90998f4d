"""Puts numbered frames in their places in time, with rows of NaN for those lost. No I/O."""

import math
import statistics
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from pwvtui_drivers.acquirer import Volts
from pwvtui_drivers.errors import StreamBrokenError
from pwvtui_drivers.pacing import Poll, RateCheck

_LAG_MEMORY_POLLS = 70  # about a second, in which a drifting device clock does not matter
_FEWEST_LAGS = 10  # to know the usual lag by
_SETTLING_POLLS = 80  # a lag that has not fallen in so long is a loss, not a delay
_LONGEST_HOLD_POLLS = 160  # on a link that never stops losing frames
_UNCERTAIN_POLLS = 3  # a gap that only the clock shows lies within the first polls that were late
_TURN_ROUNDING = 0.25  # of a turn; a lag rounds down unless it is this near the next
_FASTEST_DEVICE = 1.05  # with the next, bounds the gap that a wild counter can claim
_LONGEST_BACKLOG_S = 0.5


@dataclass
class _Hold:
    """The rows from a gap on, until it is known how long the gap is."""

    blocks: list[Volts] = field(default_factory=list)
    unplaced: int = 0  # how many of the blocks lie before the end of the last gap
    is_counted: bool = True  # the counter showed the gap, not only the clock
    lags_s: list[float] = field(default_factory=list)
    least_lag_s: float = math.inf
    settled_polls: int = 0


class Timeline:
    """A counter shows a gap only modulo one turn. The clock supplies the whole turns.

    After a gap or a late poll, rows are held until the lag behind the clock has come back or settled.
    If it has grown by whole turns, and by more than the link's jitter, so many more frames were lost.
    """

    def __init__(self, columns: int, rate_hz: float, rate_check: RateCheck) -> None:
        self.turn: int | None = None  # frames until the counter repeats, if known
        self._columns = columns
        self._rate_hz = rate_hz
        self._rate_check = rate_check
        self._now_s = 0.0
        self._count = 0
        self._fresh: list[Volts] = []  # of this poll
        self._ready: list[Volts] = []  # placed, but not yet seen to agree with the clock
        self._timely: list[Volts] = []
        self._hold: _Hold | None = None
        self._lags_s: deque[float] = deque(maxlen=_LAG_MEMORY_POLLS)

    def begin(self, poll: Poll) -> None:
        """Call before the frames of each poll are added."""
        self._now_s = poll.ended_s

    def add(self, rows: Volts) -> None:
        self._fresh.append(rows)
        self._count += len(rows)

    def skip(self, frames: int) -> None:
        """Mark a gap of so many frames, or of that and some whole turns."""
        if self._count + frames > (self._now_s * _FASTEST_DEVICE + _LONGEST_BACKLOG_S) * self._rate_hz:
            raise StreamBrokenError(
                "The device's counter jumped further than time has passed: it has restarted, or its rate "
                "is wrong. Check its power supply and start again."
            )
        self._file_fresh()
        hold = self._hold = self._hold or _Hold()
        hold.blocks.append(np.full((frames, self._columns), np.nan))
        hold.unplaced, hold.is_counted = len(hold.blocks), True
        hold.least_lag_s, hold.settled_polls = math.inf, 0
        self._count += frames

    def observe(self, poll: Poll) -> None:
        """Call after the frames of each poll have been added."""
        if self._fresh:
            covered_s = self._count / self._rate_hz
            # The lag lies between these two; each use takes the one that claims less loss.
            least_s, most_s = poll.began_s - covered_s, poll.ended_s - covered_s
            if self._hold is None and self._turns_lost(least_s):
                self._hold = _Hold(is_counted=False)
            self._file_fresh()
            if self._hold:
                self._hold.lags_s.append(most_s)
                self._settle(self._hold, least_s)
            else:
                self._lags_s.append(most_s)
        self._rate_check.observe(self._count, poll)
        if self._rate_check.is_on_time:
            self._timely, self._ready = self._timely + self._ready, []

    def take(self) -> Volts:
        blocks, self._timely = self._timely, []
        return np.concatenate([np.empty((0, self._columns)), *blocks])

    def _file_fresh(self) -> None:
        (self._hold.blocks if self._hold else self._ready).extend(self._fresh)
        self._fresh = []

    def _turns_lost(self, lag_s: float) -> int:
        if not self.turn or len(self._lags_s) < _FEWEST_LAGS:
            return 0
        usual_s = min(self._lags_s)
        if lag_s - usual_s < 2 * (statistics.median(self._lags_s) - usual_s):
            return 0
        return math.floor((lag_s - usual_s) * self._rate_hz / self.turn + _TURN_ROUNDING)

    def _settle(self, hold: _Hold, lag_s: float) -> None:
        if not hold.is_counted and len(hold.lags_s) <= _UNCERTAIN_POLLS:
            hold.unplaced = len(hold.blocks)
        is_catching_up = self._turns_lost(lag_s) < self._turns_lost(min(hold.least_lag_s, self._now_s))
        hold.settled_polls = 0 if is_catching_up else hold.settled_polls + 1
        hold.least_lag_s = min(hold.least_lag_s, lag_s)
        frames = self._turns_lost(hold.least_lag_s) * (self.turn or 0)
        if frames:
            if hold.settled_polls < _SETTLING_POLLS and len(hold.lags_s) < _LONGEST_HOLD_POLLS:
                return
            if not hold.is_counted and _is_rising(hold.lags_s, frames / self._rate_hz):
                frames = 0  # a slow device, which is the rate check's business
        if frames:
            # The turns may belong to any of the gaps, so the rows between them have no known time.
            unplaced = sum(map(len, hold.blocks[: hold.unplaced])) + frames
            hold.blocks[: hold.unplaced] = [np.full((unplaced, self._columns), np.nan)]
            self._count += frames
        self._lags_s.extend(lag_s - frames / self._rate_hz for lag_s in hold.lags_s)
        self._ready += hold.blocks
        self._hold = None


def _is_rising(lags_s: list[float], step_s: float) -> bool:
    """Whether the lag went on growing after its step, as no single loss would make it."""
    third = max(1, len(lags_s) // 3)
    return min(lags_s[-third:]) - min(lags_s[:third]) > step_s / 4
