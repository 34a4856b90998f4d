"""The bytes of a SunTech Advantage module, as open third-party drivers use them. No I/O.

Commands are `3A command data checksum`; replies are `3E length data checksum` and differ only in
length. Nothing is escaped, so a packet is framed by its length and checksum. The direct pump and
valve commands are left out on purpose: they bypass the module's own supervision.
"""

import struct
from dataclasses import dataclass
from enum import Enum

BAUD = 9600
LEAST_INITIAL_MMHG = 120
MOST_INITIAL_MMHG = 280

COMMAND_START = 0x3A
_REPLY_START = 0x3E
_LETTER_LENGTH = 4
_PRESSURE_LENGTH = 5
# Start, length, systolic, diastolic, count, status, test codes, pulse, spare, mean, error, spare, checksum.
_RESULT = struct.Struct("<2xHH10xBxHB3x")


class Letter(Enum):
    ACCEPTED = b"O"
    FINISHED = b"K"
    BUSY = b"B"
    ABORTED = b"A"
    GARBLED = b"E"
    ASLEEP = b"S"


@dataclass(frozen=True)
class CuffPressure:
    mmhg: int


@dataclass(frozen=True)
class ModuleResult:
    systolic_mmhg: int = 0
    diastolic_mmhg: int = 0
    pulse_bpm: int = 0
    mean_mmhg: int = 0
    error: int = 0


Reply = Letter | CuffPressure | ModuleResult

# The cuff worked, but gave no reading.
READING_ERRORS = {
    1: "The oscillations were weak or missing. Fit the cuff snugly on the bare upper arm.",
    2: "The signal was erratic. Keep the arm still and relaxed.",
    3: "The pressure was out of range, or took too many tries. Check the cuff, and keep the arm still.",
    4: "The measurement took too long. Check the cuff, and keep the arm still.",
    86: "The measurement was aborted at the module.",
}
_DEVICE_ERRORS = {
    85: "The air path is blocked. Straighten the hose.",
    87: "The cuff did not inflate in time: it leaks or is loose. Check the hose and the cuff.",
    88: "The module's safety timer expired. Check the hose, and keep the arm still.",
    89: "Overpressure in the cuff. Check that nothing presses on the cuff or pinches the hose.",
    90: "The supply voltage is wrong, or the hardware has failed. Check the power supply.",
    91: "The safety link is fitted, or the zero is out of range. Empty the cuff and restart the module.",
    97: "The pressure transducer is out of range. Have the module serviced.",
    99: "The stored calibration is bad. Have the module serviced.",
}


def error_text(code: int) -> str:
    words = (READING_ERRORS | _DEVICE_ERRORS).get(code, "The module failed. Look the code up in its manual.")
    return f"{words} (SunTech error {code})"


def _sealed(*body: int) -> bytes:
    return bytes([*body, -sum(body) % 256])


MEASURE_ADULT = _sealed(COMMAND_START, 0x20)
ABORT = _sealed(COMMAND_START, 0x79, 0x01, 0x00)
READ_RESULT = _sealed(COMMAND_START, 0x79, 0x03, 0x00)
READ_PRESSURE = _sealed(COMMAND_START, 0x79, 0x05, 0x00)
STAY_AWAKE = _sealed(COMMAND_START, 0x81, 0, 0, 0, 0)


def encode_initial_pressure(mmhg: int) -> bytes:
    if not LEAST_INITIAL_MMHG <= mmhg <= MOST_INITIAL_MMHG:
        raise ValueError(
            f"An adult's initial pressure is {LEAST_INITIAL_MMHG} to {MOST_INITIAL_MMHG}: {mmhg}"
        )
    return _sealed(COMMAND_START, 0x17, *mmhg.to_bytes(2, "little"))


def encode_reply(reply: Reply) -> bytes:
    if isinstance(reply, Letter):
        data = reply.value
    elif isinstance(reply, CuffPressure):
        data = reply.mmhg.to_bytes(2, "little", signed=True)
    else:
        fields = (reply.systolic_mmhg, reply.diastolic_mmhg, reply.pulse_bpm, reply.mean_mmhg, reply.error)
        data = _RESULT.pack(*fields)[2:-1]
    return _sealed(_REPLY_START, len(data) + 3, *data)


class ReplyDecoder:
    """Skips whatever is not a packet, and letters that it does not know."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[Reply]:
        self._buffer += data
        replies: list[Reply] = []
        while (packet := self._maybe_next_packet()) is not None:
            if len(packet) == _PRESSURE_LENGTH:
                replies.append(CuffPressure(int.from_bytes(packet[2:4], "little", signed=True)))
            elif len(packet) == _RESULT.size:
                replies.append(ModuleResult(*_RESULT.unpack(packet)))
            else:
                replies += [letter for letter in Letter if letter.value == packet[2:3]]
        return replies

    def flush(self) -> list[Reply]:
        """For a line gone quiet: an unfinished packet was noise, and may hide whole ones."""
        replies: list[Reply] = []
        while self._buffer:
            del self._buffer[0]
            replies += self.feed(b"")
        return replies

    def _maybe_next_packet(self) -> bytes | None:
        buffer = self._buffer
        while len(buffer) >= 2:
            start, length = buffer[:2]
            if start == _REPLY_START and length in (_LETTER_LENGTH, _PRESSURE_LENGTH, _RESULT.size):
                if len(buffer) < length:
                    return None
                if sum(packet := bytes(buffer[:length])) % 256 == 0:
                    del buffer[:length]
                    return packet
            del buffer[0]
        return None
