import math

import pytest

from pwvtui.agreement.methods import compare_methods
from pwvtui.analysis.results import Segment


def measured(sd_m_s):
    return Segment() if sd_m_s is None else Segment(pwv_m_s=8.0, sd_m_s=sd_m_s)


def test_methods_are_compared_by_mean_sd_failures_and_a_paired_t_test():
    sds = [(0.2, 0.4), (0.3, 0.7), (0.4, 1.0), (0.1, None)]
    rows = compare_methods([{"tangent": measured(a), "minimum": measured(b)} for a, b in sds], "tangent")
    reference, other = rows["tangent"], rows["minimum"]
    assert (reference.mean_sd_m_s, reference.failures, reference.p) == (pytest.approx(0.25), 0, None)
    assert (other.mean_sd_m_s, other.failures, other.captures) == (pytest.approx(0.7), 2, 4)
    # The differences are 0.4 ± 0.2; with two degrees of freedom p = 1 − t / √(t² + 2).
    assert (other.t, other.p) == pytest.approx((math.sqrt(12), 1 - math.sqrt(12 / 14)))
