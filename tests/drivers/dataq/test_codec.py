import numpy as np
import pytest

from pwvtui_drivers.dataq import codec

SCAN = bytes.fromhex("0000 0040 00C0 FF7F 0080 0010")
SCAN_V = [0, 5, -5, 9.9997, -10, 1.25]


def test_a_documented_scan_decodes_to_its_volts():
    np.testing.assert_allclose(codec.decode_scans(SCAN * 2, 6), [SCAN_V] * 2, atol=1e-4)


def test_volts_encode_to_the_documented_scan():
    assert codec.encode_scans(np.array([SCAN_V])) == SCAN


def test_volts_beyond_the_range_clip_rather_than_wrap():
    assert codec.encode_scans(np.array([[12.0, -12.0]]), bits=12) == bytes.fromhex("F07F 0080")


def test_a_command_is_ascii_and_a_carriage_return():
    assert codec.encode_command("info 1") == bytes.fromhex("69 6E 66 6F 20 31 0D")


@pytest.mark.parametrize("piece", [1, 3, 1000])
def test_replies_come_out_whatever_the_fragments_and_padding(piece):
    data = b"\0\ninfo 1 2108\r\n\0Command not found\r\rinfo 2 8C\nsrate 30"
    splitter = codec.LineSplitter()
    replies = [reply for at in range(0, len(data), piece) for reply in splitter.feed(data[at : at + piece])]
    assert replies == ["info 1 2108", "Command not found", "info 2 8C"]


@pytest.mark.parametrize(
    ("rate_hz", "decimate", "expected"),
    [
        (1000, True, (3000, 20)),
        (2000, True, (3000, 10)),
        (1000, False, (60000, 1)),
        (2000, False, (30000, 1)),
    ],
)
def test_divisors_are_the_documented_ones(rate_hz, decimate, expected):
    assert codec.divisors(rate_hz, decimate=decimate) == expected


def test_a_stop_notice_counts_only_as_the_tail():
    notice = bytes.fromhex("73 74 6F 70 20 30 31 0D")
    assert codec.stop_notice(SCAN + notice) == "01"
    assert codec.stop_notice(SCAN + b"stop 03\r\n\0") == "03"
    assert codec.stop_notice(notice + SCAN) is None
