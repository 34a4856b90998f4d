"""`model-fit`: the pressures at which an elastic tube would give the envelope."""

import numpy as np

from pwvtui.analysis.pressure.envelope import Envelope
from pwvtui.analysis.recording import Samples

# Babbs's constants per mmHg for a normal artery, collapsing and distending, and the scales that
# stand for a stiff and a soft one.
_COLLAPSE = 0.11
_DISTENSION = 0.03
_STIFFNESS_SCALES = (2**-0.5, 1.0, 2**0.5)
_ATMOSPHERE_MMHG = 760.0
# The tails hold no information on the pressures, and most of the artefacts.
_TAIL_MMHG = 30.0


def by_model(envelope: Envelope, systolic_mmhg: float, diastolic_mmhg: float) -> tuple[float, float]:
    """The best of all pairs of pressures, 1 mmHg apart, fitted around a first guess at each.

    Babbs CF (2012), BioMedical Engineering OnLine 11:56. Departures: the stiffness is the best of
    three and not read from the envelope's tails, which are noisy in real traces; and a constant is
    fitted too, for the pulse that strikes the cuff's upper edge even when the artery is shut.
    """
    near = (
        np.abs(envelope.cuff_mmhg - np.clip(envelope.cuff_mmhg, diastolic_mmhg, systolic_mmhg)) < _TAIL_MMHG
    )
    cuff, heights = envelope.cuff_mmhg[near][::4], envelope.height_mmhg[near][::4]
    crest = round(envelope.crest_mmhg)
    systolics = np.arange(crest + 5.0, max(systolic_mmhg, crest) + _TAIL_MMHG)
    diastolics = np.arange(round(min(diastolic_mmhg, crest) - _TAIL_MMHG), crest + 1.0)
    fits = []
    for scale in _STIFFNESS_SCALES:
        full, empty = (_volume(arterial[:, None] - cuff, scale) for arterial in (systolics, diastolics))
        # By Boyle's law, a volume raises the cuff's pressure in proportion to its absolute pressure.
        errors = _squared_errors((full[:, None] - empty) * (cuff + _ATMOSPHERE_MMHG), heights)
        row, column = np.unravel_index(np.argmin(errors), errors.shape)
        fits.append((errors[row, column], float(systolics[row]), float(diastolics[column])))
    return min(fits)[1:]


def _volume(transmural_mmhg: Samples, scale: float) -> Samples:
    collapsed = np.exp(_COLLAPSE * scale * np.minimum(transmural_mmhg, 0))
    distended = _COLLAPSE / _DISTENSION * -np.expm1(-_DISTENSION * scale * np.maximum(transmural_mmhg, 0))
    return np.asarray(collapsed + distended, dtype=np.float64)


def _squared_errors(curves: Samples, heights: Samples) -> Samples:
    """Of each curve along the last axis, after the best gain and the best constant not below zero."""
    means = curves.mean(axis=-1, keepdims=True)
    centred = curves - means
    gain = (centred @ heights)[..., None] / (centred**2).sum(axis=-1, keepdims=True)
    floor = heights.mean() - gain * means
    gain = np.where(floor < 0, (curves @ heights)[..., None] / (curves**2).sum(axis=-1, keepdims=True), gain)
    return np.asarray(((gain * curves + np.maximum(floor, 0) - heights) ** 2).sum(axis=-1), dtype=np.float64)
