"""BITalino's commands and frames. No I/O.

Source: the protocol as implemented in github.com/BITalinoWorld/firmware-bitalino-revolution, 5.2.
"""

from collections.abc import Sequence
from dataclasses import dataclass

INPUTS = 6
LEVELS = 1024
SUPPLY_V = 3.3
TURN = 16  # of the sequence number

STOP = b"\xff"  # unlike 00, it does nothing when idle
VERSION = b"\x07"
RATES_HZ = (1, 10, 100, 1000)

_FRAME_BYTES = (3, 4, 6, 7, 8, 8)
_SLOTS = ((42, 0), (32, 0), (22, 0), (12, 0), (6, 4), (0, 4))  # lowest bit in the frame, bits dropped
_SEQUENCE_SHIFT, _DIGITAL_SHIFT = 60, 52
_CRC_POLYNOMIAL = 0x13
_FRAMES_TO_LOCK = 4  # one misaligned window in 16 passes the CRC, and one in 16 of those is in sequence


@dataclass(frozen=True)
class Frame:
    sequence: int
    values: tuple[int, ...]  # 0 to 1023, in ascending order of input
    after_break: bool = False  # bytes were discarded just before it


def rate_command(rate_hz: int) -> bytes:
    return bytes([RATES_HZ.index(rate_hz) << 6 | 0b11])


def start_command(inputs: Sequence[int]) -> bytes:
    return bytes([sum(1 << number for number in inputs) << 2 | 0b01])


def frame_bytes(channels: int) -> int:
    return _FRAME_BYTES[channels - 1]


def _crc_step(remainder: int, byte: int) -> int:
    for bit in reversed(range(8)):
        remainder = remainder << 1 | byte >> bit & 1
        if remainder >= 16:
            remainder ^= _CRC_POLYNOMIAL
    return remainder


_CRC_STEPS = [[_crc_step(remainder, byte) for byte in range(256)] for remainder in range(16)]


def with_crc(message: bytes) -> bytes:
    """The message with its CRC in the low half of the last byte."""
    last = message[-1] & 0xF0
    remainder = 0
    for byte in message[:-1]:
        remainder = _CRC_STEPS[remainder][byte]
    return message[:-1] + bytes([last | _CRC_STEPS[remainder][last]])


def encode_frame(sequence: int, values: Sequence[int], digital: int = 0b1100) -> bytes:
    """`digital` holds I1, I2, O1 and O2, from the top bit down."""
    number = sequence % TURN << _SEQUENCE_SHIFT | digital << _DIGITAL_SHIFT
    for value, (shift, dropped) in zip(values, _SLOTS, strict=False):
        number |= value >> dropped << shift
    return with_crc(number.to_bytes(8, "little")[-frame_bytes(len(values)) :])


def decode_frame(data: bytes, channels: int) -> Frame | None:
    """None unless the CRC is right."""
    if with_crc(data) != data:
        return None
    number = int.from_bytes(data.rjust(8, b"\0"), "little")
    values = ((number >> shift & (LEVELS - 1) >> dropped) << dropped for shift, dropped in _SLOTS[:channels])
    return Frame(number >> _SEQUENCE_SHIFT, tuple(values))


class FrameDecoder:
    """Finds frames in a stream that has no sync byte.

    A frame counts only within a run of good CRCs and consecutive numbers. The frames on either side of
    damage are dropped too, since a spliced frame may pass both checks.
    """

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._size = frame_bytes(channels)
        self._buffer = b""
        self._pending: Frame | None = None  # awaits its successor; None while the lock is lost
        self._discarded = False

    def feed(self, data: bytes) -> list[Frame]:
        self._buffer += data
        frames: list[Frame] = []
        position = 0
        while position + self._size * (1 if self._pending else _FRAMES_TO_LOCK) <= len(self._buffer):
            frame = self._frame_at(position)
            if self._pending is None:
                if frame and self._starts_run(position, frame):
                    position += self._size * self._discarded
                    first = self._frame_at(position) or frame
                    self._pending = Frame(first.sequence, first.values, self._discarded)
                    position += self._size
                else:
                    self._discarded = True
                    position += 1
            elif frame and frame.sequence == (self._pending.sequence + 1) % TURN:
                frames.append(self._pending)
                self._pending = frame
                position += self._size
            else:
                self._pending, self._discarded = None, True
        self._buffer = self._buffer[position:]
        return frames

    def _frame_at(self, position: int) -> Frame | None:
        return decode_frame(self._buffer[position : position + self._size], self._channels)

    def _starts_run(self, position: int, first: Frame) -> bool:
        for step in range(1, _FRAMES_TO_LOCK):
            frame = self._frame_at(position + step * self._size)
            if frame is None or frame.sequence != (first.sequence + step) % TURN:
                return False
        return True
