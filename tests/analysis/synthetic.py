"""Textbook waves on any rhythm, for tests that need exact landmarks and no recordings."""

import numpy as np

from pwvtui.analysis.recording import Recording

PATHS_M = {"carotid-femoral": 0.5}
R_TO_CAROTID_S = 0.1


def steady_rhythm(bpm, duration_s=10.0):
    beats_s = np.arange(-2.7, duration_s * bpm / 60 + 2) * 60 / bpm
    return beats_s + 0.6 / bpm * np.sin(1.5 * beats_s)


def fibrillation(rng, duration_s=10.0):
    return np.cumsum(0.38 + rng.gamma(3, 0.13, round(3 * duration_s))) - 2


def bell(times_s, centres_s, width_s):
    return np.exp(-0.5 * ((times_s[:, None] - centres_s) / width_s) ** 2).sum(axis=1)


def ecg(times_s, r_peaks_s, t_height=0.3, s_depth=0.25):
    r_to_t_s = 0.26 * np.sqrt(min(1.3, np.median(np.diff(r_peaks_s))))
    waves = (
        (-0.15, 0.02, 0.12),
        (-0.025, 0.007, -0.1),
        (0, 0.009, 1),
        (0.028, 0.009, -s_depth),
        (r_to_t_s, 0.04, t_height),
    )
    return sum(height * bell(times_s, r_peaks_s + at_s, width_s) for at_s, width_s, height in waves)


def pulse(times_s, feet_s, rise_s=0.09, diastolic_wave=0.15):
    """Upstrokes are raised cosines whose tangent foot is exactly at `feet_s`."""
    starts_s = feet_s - (0.5 - 1 / np.pi) * rise_s
    beat = np.searchsorted(starts_s, times_s, "right") - 1
    since_s, length_s = times_s - starts_s[beat], np.diff(starts_s)[beat]
    late = np.maximum(since_s - rise_s, 0) / (length_s - rise_s)
    fall = (0.5 + 0.5 * np.cos(np.pi * late**0.75)) ** 1.5
    scale = min(1.0, np.median(length_s) / 0.85)
    wave = np.where(since_s < rise_s, 0.5 - 0.5 * np.cos(np.pi * since_s / rise_s), fall)
    return wave + diastolic_wave * bell(times_s, feet_s + rise_s + 0.3 * scale, 0.04 * scale) * (
        since_s > rise_s
    )


def channels(r_peaks_s=None, transit_s=0.06, *, rate_hz=1000, duration_s=10.0, seed=0, **shape):
    """ECG, carotid and femoral, with a little noise."""
    r_peaks_s = steady_rhythm(66, duration_s) if r_peaks_s is None else r_peaks_s
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    waves = {
        "ecg": ecg(times_s, r_peaks_s),
        "carotid": pulse(times_s, r_peaks_s + R_TO_CAROTID_S, **shape),
        "femoral": pulse(times_s, r_peaks_s + R_TO_CAROTID_S + transit_s, **shape),
    }
    rng = np.random.default_rng(seed)
    return {name: wave + rng.normal(0, 0.002, len(wave)) for name, wave in waves.items()}


def recording(r_peaks_s=None, transit_s=0.06, *, rate_hz=1000, **options):
    return Recording(channels(r_peaks_s, transit_s, rate_hz=rate_hz, **options), rate_hz)
