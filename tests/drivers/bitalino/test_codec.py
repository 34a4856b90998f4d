import numpy as np
import pytest

from pwvtui_drivers.bitalino import codec
from pwvtui_drivers.bitalino.emulator import BitalinoEmulator
from tests.drivers.rigs import ManualClock

VALUES = (512, 1023, 0, 341, 42 << 4, 16 << 4)
FRAMES = {
    1: "00 C8 59",
    2: "FF 03 C8 54",
    3: "00 00 FF 03 C8 54",
    4: "50 15 00 FF 03 C8 54",
    5: "80 5A 15 00 FF 03 C8 53",
    6: "90 5A 15 00 FF 03 C8 52",
}


@pytest.mark.parametrize(("channels", "text"), FRAMES.items())
def test_the_documented_frames_encode_and_decode(channels, text):
    assert codec.encode_frame(5, VALUES[:channels]) == bytes.fromhex(text)
    assert codec.decode_frame(bytes.fromhex(text), channels) == codec.Frame(5, VALUES[:channels])


def test_the_crc_covers_the_sequence_number():
    assert [codec.encode_frame(sequence, VALUES)[-1] for sequence in (0, 1, 15)] == [0x0D, 0x1E, 0xFF]


def test_any_flipped_bit_fails_the_crc():
    frame = int(FRAMES[6].replace(" ", ""), 16)
    assert not any(codec.decode_frame((frame ^ 1 << bit).to_bytes(8), 6) for bit in range(64))


def test_commands_are_the_documented_bytes():
    assert [codec.start_command(range(count)).hex() for count in (1, 4, 6)] == ["05", "3d", "fd"]
    assert [codec.rate_command(rate).hex() for rate in codec.RATES_HZ] == ["03", "43", "83", "c3"]


@pytest.mark.parametrize("piece", [1, 7, 1000])
def test_frames_come_out_whatever_the_fragments_and_first_number(piece):
    data = b"".join(codec.encode_frame(sequence, VALUES) for sequence in range(1, 41))
    decoder = codec.FrameDecoder(6)
    frames = [frame for at in range(0, len(data), piece) for frame in decoder.feed(data[at : at + piece])]
    assert frames == [codec.Frame(sequence % 16, VALUES) for sequence in range(1, 40)]


def test_a_run_of_zeros_is_no_frame():
    assert codec.FrameDecoder(6).feed(bytes(4000)) == []


def test_the_emulator_sends_the_documented_status_record():
    levels = (512, 1023, 0, 341, 682, 256)
    emulator = BitalinoEmulator(lambda number, times_s: np.full_like(times_s, levels[number] * 3.3 / 1024))
    emulator.receive(b"\x0b")
    assert emulator.take() == bytes.fromhex("00 02 FF 03 00 00 55 01 AA 02 00 01 65 02 00 00 C2")


def test_a_streaming_emulator_takes_the_version_request_for_an_output_command():
    emulator = BitalinoEmulator(lambda number, times_s: np.zeros_like(times_s), clock=ManualClock())
    emulator.receive(b"\x05\x07")
    emulator.clock.now_s = 0.001
    assert emulator.take() == codec.encode_frame(0, [0], digital=0b1110)
