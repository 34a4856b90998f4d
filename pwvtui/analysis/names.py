"""The names of channels, segments and foot methods. Free of numpy, so that start-up can use it."""

RESERVED_CHANNELS = ("ecg", "pcg", "cuff")

# As the proximal end of a segment, "heart" is the R peak: the velocity is then arrival-based.
HEART = "heart"

FOOT_METHODS: tuple[str, ...] = (
    "two-line",
    "minimum",
    "first-derivative",
    "second-derivative",
    "tangent",
    "least-squares",
    "chord",
    "upstroke-fit",
)
DEFAULT_FOOT_METHOD = "two-line"

# Methods that agree with the intersecting tangent, which the European reference values assume.
TANGENT_EQUIVALENT_METHODS: frozenset[str] = frozenset({"two-line", "tangent"})

_SEGMENT_LABELS = {"carotid-femoral": "Aorta", "carotid-radial": "Arm", "carotid-dorsalis": "Leg"}


def channel_label(name: str) -> str:
    """`left_finger` as people write it: "Left finger"."""
    if name in ("ecg", "pcg", "abp", "ppg"):
        return name.upper()
    return name[:1].upper() + name[1:].replace("_", " ")


def segment_label(segment: str) -> str:
    """ "Aorta" for `carotid-femoral`; the two ends where a segment has no name of its own."""
    return _SEGMENT_LABELS.get(segment) or channel_label(segment).replace("-", " – ")
