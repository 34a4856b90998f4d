import pytest

from pwvtui.simulation.subject import VirtualSubject
from tests.benchmarks.serial_path import capture, errors_m_s


@pytest.mark.parametrize(("pwv_m_s", "rate_hz"), [(4, 1000), (7.5, 2000), (11, 1000), (15, 1000), (15, 2000)])
def test_the_true_velocity_comes_back_through_emulator_driver_and_analysis(pwv_m_s, rate_hz):
    subject = VirtualSubject(pwv_m_s=pwv_m_s, age_years=5 * pwv_m_s, seed=rate_hz)
    recording = capture(subject, rate_hz=rate_hz)
    for method in (None, "tangent", "least-squares"):
        errors = errors_m_s(subject, recording, method)
        assert len(errors) == 3
        assert max(errors.values()) < 0.1
