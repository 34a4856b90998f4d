"""Foot methods compared by the beat-to-beat SD of their velocities, as Lee and Im (2008) do."""

from collections.abc import Mapping, Sequence

import msgspec

from pwvtui.agreement.statistics import paired_t_test, spread
from pwvtui.analysis.results import Segment

FAILURE_SD_M_S = 1.0  # the paper's mark of a failed detection


class MethodRow(msgspec.Struct, frozen=True, kw_only=True):
    captures: int
    failures: int  # no velocity, or an SD of FAILURE_SD_M_S or more
    mean_sd_m_s: float | None  # over the captures that gave a velocity
    mean_pwv_m_s: float | None
    # The SDs against the reference method's, on the captures that both measured.
    t: float | None = None
    p: float | None = None


class MethodComparison(msgspec.Struct, frozen=True, kw_only=True):
    title: str
    reference: str
    captures: int
    notes: tuple[str, ...] = ()
    simulated: bool = False
    segments: dict[str, dict[str, MethodRow]]


def compare_methods(captures: Sequence[Mapping[str, Segment]], reference: str) -> dict[str, MethodRow]:
    """One segment's table, from each capture's result under each method."""
    methods = dict.fromkeys(method for results in captures for method in results)
    return {
        method: _row([(results[method], results[reference]) for results in captures]) for method in methods
    }


def _row(results: Sequence[tuple[Segment, Segment]]) -> MethodRow:
    own = [result for result, _ in results]
    test = paired_t_test(
        [a.sd_m_s - b.sd_m_s for a, b in results if a.sd_m_s is not None and b.sd_m_s is not None]
    )
    t, p = test or (None, None)
    return MethodRow(
        captures=len(own),
        failures=sum(result.pwv_m_s is None or (result.sd_m_s or 0) >= FAILURE_SD_M_S for result in own),
        mean_sd_m_s=spread([result.sd_m_s for result in own if result.sd_m_s is not None]).mean,
        mean_pwv_m_s=spread([result.pwv_m_s for result in own if result.pwv_m_s is not None]).mean,
        t=t,
        p=p,
    )
