"""Reads the public recordings and their labels, for the tests and the accuracy benchmark."""

import csv
from functools import cache

import numpy as np
import scipy.io
import wfdb

WINDOW_S = 10
_NOT_BEATS = set('+~|x[]!"')


def windows(length, rate_hz, window_s=WINDOW_S):
    size = round(window_s * rate_hz)
    return [slice(first, first + size) for first in range(0, length - size + 1, size)]


def labelled_ecg(folder, lead=0):
    """Each record's name, with (samples, rate, labelled beat times) for each of its 10 s windows.

    Windows with ventricular flutter are skipped: its waves are labelled as not being beats.
    """
    for header in sorted((folder / "ecg-labelled").glob("*.hea")):
        stem = str(header.with_suffix(""))
        record, labels = wfdb.rdrecord(stem, channels=[lead]), wfdb.rdann(stem, "atr")
        beats = labels.sample[[symbol not in _NOT_BEATS for symbol in labels.symbol]]
        flutter = labels.sample[[symbol == "!" for symbol in labels.symbol]]
        yield (
            header.stem,
            [
                (record.p_signal[part, 0], record.fs, _within(beats, part) / record.fs)
                for part in windows(record.sig_len, record.fs)
                if not len(_within(flutter, part))
            ],
        )


def _within(samples, part):
    return samples[(samples >= part.start) & (samples < part.stop)] - part.start


def heart_sounds(folder):
    """Each record's name, channels, rate, labelled starts of each state, and labelled noisy stretches."""
    for header in sorted((folder / "heart-sounds").glob("*.hea")):
        record = wfdb.rdrecord(str(header.with_suffix("")))
        rows = scipy.io.loadmat(header.with_name(f"{header.stem}_StateAns.mat"), simplify_cells=True)
        starts = {}
        for sample, state in rows["state_ans"]:
            starts.setdefault(str(state), []).append((int(sample) - 1) / record.fs)
        noisy = list(zip(starts.get("(N", []), [*starts.get("N)", []), np.inf], strict=False))
        channels = {name.lower(): record.p_signal[:, i] for i, name in enumerate(record.sig_name)}
        yield header.stem, channels, record.fs, {k: np.array(v) for k, v in starts.items()}, noisy


def labelled_pulses(folder):
    """Each 1 kHz snippet's name and samples, and the mean of its two annotators' marks in seconds."""
    marks = {}
    with (folder / "pulse-labelled/labels.csv").open() as table:
        for row in csv.DictReader(table):
            marks.setdefault(row["file"], []).append(row)
    for name, rows in sorted(marks.items()):
        samples = np.array((folder / "pulse-labelled" / name).read_text().split(), dtype=float)
        keys = [key for key in rows[0] if key.endswith("_ms")]
        yield (
            name,
            samples,
            {
                key[:-3]: np.mean([float(row[key]) for row in rows if row[key]] or [np.nan]) / 1000
                for key in keys
            },
        )


@cache
def ecg_with_pulses(folder, name):
    """The channels and rate of a record from `carotid/`, `icu/` or `two-site/`."""
    if name.startswith("pec"):
        pcg, ecg, carotid = np.loadtxt(folder / f"carotid/{name}.dat").T
        return {"pcg": pcg, "ecg": ecg, "carotid": carotid}, 1000.0
    if name.startswith("bidmc"):
        table = np.genfromtxt(folder / f"icu/{name}_Signals.csv", delimiter=",", names=True)
        return _named({column: table[column] for column in table.dtype.names}), 125.0
    if name == "abp_ecg_ppg_osc":
        ecg, abp, pleth, _ = scipy.io.loadmat(folder / f"two-site/{name}.mat")["a"].T
        return {"ecg": ecg, "abp": abp, "pleth": pleth}, 4000.0
    record = wfdb.rdrecord(str(folder / "icu" / name), smooth_frames=False)
    most = max(record.samps_per_frame)
    frames = np.arange(record.sig_len * most) / most
    channels = {
        label: np.interp(frames, np.arange(len(signal)) / per_frame, signal)
        for label, signal, per_frame in zip(
            record.sig_name, record.e_p_signal, record.samps_per_frame, strict=True
        )
    }
    return _named(channels), float(record.fs * most)


def _named(columns):
    lead = next(lead for lead in ("II", "MCL1", "III") if lead in columns)
    pulses = {name.lower(): values for name, values in columns.items() if name.lower() in ("abp", "pleth")}
    return {"ecg": columns[lead], **dict(sorted(pulses.items()))}


def count_matches(found_s, labelled_s, tolerance_s):
    """Hits, false marks and misses, each label claimed at most once."""
    found, hits, index = sorted(found_s), 0, 0
    for label in labelled_s:
        while index < len(found) and found[index] < label - tolerance_s:
            index += 1
        if index < len(found) and found[index] <= label + tolerance_s:
            hits, index = hits + 1, index + 1
    return np.array([hits, len(found) - hits, len(labelled_s) - hits])


def f1(counts):
    hits, false, missed = counts
    return 2 * hits / (2 * hits + false + missed)
