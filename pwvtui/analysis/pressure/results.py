"""What a blood pressure estimate returns. These fields are the public JSON."""

from pwvtui.analysis.results import Grade, Result


class BloodPressure(Result, frozen=True, kw_only=True):
    method: str
    systolic_mmhg: float | None = None
    diastolic_mmhg: float | None = None
    mean_mmhg: float | None = None
    heart_rate_bpm: float | None = None
    beats: int = 0
    grade: Grade = Grade.REJECTED
    reasons: tuple[str, ...] = ()


class UnreadableError(Exception):
    """The trace gives no pressure. The text is the reason that the rejected result carries."""


class LowStartError(UnreadableError):
    """The deflation began below systolic pressure, so inflating further would help."""
