import random
import re
from pathlib import Path

import pytest

from pwvtui_drivers.opencuff.codec import (
    Arm,
    BoardIdentity,
    Button,
    Decoder,
    Drive,
    Identify,
    Sample,
    Vent,
    encode,
)

MESSAGES = [
    Identify(),
    Arm(300, 180),
    Drive(1000, 0xC0, False),
    Vent(),
    BoardIdentity(1, -5, 0.5, 0.25, b"m" * 24, b"s" * 16, b"f" * 8),
    Sample(0xDCDBC0DB, -0x40, 0, 0xDD),
    Button(2),
]


@pytest.mark.parametrize("piece", [1, 7, 1000])
def test_every_message_survives_escaping_and_fragments(piece):
    sent = [(message, sequence) for message in MESSAGES for sequence in (0, 0xC0, 0xDB)]
    data, decoder = b"".join(encode(*each) for each in sent), Decoder()
    assert [each for at in range(0, len(data), piece) for each in decoder.feed(data[at : at + piece])] == sent


def test_the_examples_of_the_protocol_page_are_true():
    page = (Path(__file__).parents[3] / "docs/cuff-protocol.md").read_text(encoding="utf-8")
    frames = re.findall(r"`(C0(?: [0-9A-F]{2})+ C0)`", page)
    assert Decoder().feed(bytes.fromhex(" ".join(frames))) == [
        (Identify(), 1),
        (Arm(300, 180), 2),
        (Drive(1000, 0, False), 3),
        (Vent(), 4),
        (Sample(192, 700000, 0, 3), 9),
        (Button(0), 10),
    ]


def test_no_flipped_bit_yields_a_message():
    frame = encode(Drive(1000, 0, False), 3)
    for bit in range(8, 8 * (len(frame) - 1)):
        damaged = bytearray(frame)
        damaged[bit // 8] ^= 1 << bit % 8
        assert Decoder().feed(bytes(damaged)) == []


def test_no_noise_swallows_the_vent_command_after_it():
    rng, decoder = random.Random(1), Decoder()
    for _ in range(300):
        decoder.feed(rng.randbytes(rng.randrange(2000)) + rng.choice([b"", b"\xdb"]))
        assert len(decoder._unfinished) < 200
        assert decoder.feed(encode(Vent(), 7)) == [(Vent(), 7)]
