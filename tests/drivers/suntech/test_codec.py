import random

import pytest

from pwvtui_drivers.suntech import codec
from pwvtui_drivers.suntech.codec import CuffPressure, Letter, ModuleResult, ReplyDecoder

RESULT = "3E 18 73 00 4A 00 1E 01 00 00 00 00 00 00 31 07 55 00 58 00 00 00 00 E9"
REPLIES = {
    "3E 04 4F 6F": Letter.ACCEPTED,
    "3E 04 4B 73": Letter.FINISHED,
    "3E 04 42 7C": Letter.BUSY,
    "3E 04 41 7D": Letter.ABORTED,
    "3E 04 45 79": Letter.GARBLED,
    "3E 04 53 6B": Letter.ASLEEP,
    "3E 05 02 01 BA": CuffPressure(258),
    "3E 05 3E 00 7F": CuffPressure(62),
    "3E 05 FF FF BF": CuffPressure(-1),
    RESULT: ModuleResult(systolic_mmhg=115, diastolic_mmhg=74, pulse_bpm=85, mean_mmhg=88),
}


@pytest.mark.parametrize(
    ("command", "published"),
    [
        (codec.encode_initial_pressure(160), "3A 17 A0 00 0F"),
        (codec.encode_initial_pressure(180), "3A 17 B4 00 FB"),
        (codec.MEASURE_ADULT, "3A 20 A6"),
        (codec.ABORT, "3A 79 01 00 4C"),
        (codec.READ_PRESSURE, "3A 79 05 00 48"),
        (codec.READ_RESULT, "3A 79 03 00 4A"),
        (codec.STAY_AWAKE, "3A 81 00 00 00 00 45"),
    ],
)
def test_commands_are_the_published_bytes(command, published):
    assert command == bytes.fromhex(published)


@pytest.mark.parametrize("mmhg", [119, 281])
def test_an_initial_pressure_outside_the_adult_range_is_refused(mmhg):
    with pytest.raises(ValueError, match="120 to 280"):
        codec.encode_initial_pressure(mmhg)


@pytest.mark.parametrize("piece", [1, 3, 1000])
def test_published_replies_decode_in_any_fragments(piece):
    data, decoder = bytes.fromhex(" ".join(REPLIES)), ReplyDecoder()
    found = [reply for at in range(0, len(data), piece) for reply in decoder.feed(data[at : at + piece])]
    assert found == list(REPLIES.values())


def test_a_bad_checksum_and_an_unknown_letter_are_skipped():
    assert ReplyDecoder().feed(bytes.fromhex("3E 05 02 01 BB  3E 04 5A 64  3E 04 4F 6F")) == [Letter.ACCEPTED]


def test_a_reply_behind_a_false_start_comes_out_when_the_line_goes_quiet():
    decoder = ReplyDecoder()
    assert decoder.feed(bytes.fromhex("3E 18  3E 04 4B 73")) == []
    assert decoder.flush() == [Letter.FINISHED]


def test_it_locks_on_again_after_random_bytes():
    rng, decoder = random.Random(1), ReplyDecoder()
    for _ in range(300):
        decoder.feed(bytes(rng.choices([0x3E, 4, 5, 0x18, *rng.randbytes(4)], k=rng.randrange(200))))
        assert len(decoder._buffer) < 24
        decoder.flush()
        assert decoder.feed(bytes.fromhex(RESULT)) == [REPLIES[RESULT]]


def test_error_codes_come_in_words_with_their_number():
    assert "leaks or is loose" in codec.error_text(87)
    assert "error 42" in codec.error_text(42)
