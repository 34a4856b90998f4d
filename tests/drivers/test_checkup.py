import numpy as np
import pytest

from pwvtui_drivers.checkup import check_up
from pwvtui_drivers.dataq.emulator import DataqEmulator
from pwvtui_drivers.emulation import fast_clock
from tests.drivers.rigs import connected, tones


def checked(signal, model):
    with connected("dataq", DataqEmulator(signal, clock=fast_clock(5), model=model)) as acquirer:
        return check_up(acquirer, range(6), 1000, 5)


def test_one_signal_on_every_input_reveals_skew_and_noise():
    generator = np.random.default_rng(0)

    def sine(number, times_s):
        return 4 * np.sin(2 * np.pi * 20 * times_s) + 0.03 * (1 + number) * generator.standard_normal(
            len(times_s)
        )

    checkup = checked(sine, "1110")
    assert [item.skew_us for item in checkup.inputs] == pytest.approx([0, 0, 0, 0, 500, 500], abs=50)
    assert [item.noise_mv for item in checkup.inputs] == pytest.approx([30, 60, 90, 120, 150, 180], rel=0.15)
    assert checkup.lost_samples == 0


def test_different_signals_give_no_skew():
    assert [item.skew_us for item in checked(tones, "2108").inputs[1:]] == [None] * 5
