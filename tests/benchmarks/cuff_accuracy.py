"""Errors of the blood pressure estimates on the public recordings in PWVTUI_RECORDINGS."""

import os
from pathlib import Path

import numpy as np

from pwvtui.analysis.pressure.estimate import estimate_bp, find_oscillations
from pwvtui.analysis.pressure.methods import BP_METHODS
from pwvtui.analysis.pressure.notch import follow_notch
from pwvtui.cli.output import print_table
from tests.analysis.pressure.cuff_records import from_pressure, invasive, labelled, with_jolts

WRONG_MMHG = 15
REPEATS = 10


def spread(errors):
    if len(errors) < 2:
        return f"{errors[0]:+.1f}" if len(errors) else "-"
    return f"{np.mean(errors):+.1f} ± {np.std(errors, ddof=1):.1f}"


def row(title, trials):
    """`trials` pairs each record with its estimate."""
    read = [(record, result) for record, result in trials if result.grade != "rejected"]
    errors = np.array(
        [np.subtract((bp.systolic_mmhg, bp.diastolic_mmhg), record.label) for record, bp in read]
    )
    errors = errors.reshape(-1, 2)
    good = np.array([bp.grade == "good" for _, bp in read], dtype=bool)
    wrong = np.sum(good & (np.abs(errors) > WRONG_MMHG).any(axis=1))
    return [title, f"{len(read)}/{len(trials)}", *map(spread, errors.T), str(good.sum()), str(wrong)]


def method_rows(records):
    for method in BP_METHODS:
        yield row(method, [(record, estimate_bp(record.mmhg, record.rate_hz, method)) for record in records])


def notch_turn_row(records):
    errors = []
    for record in records:
        found = find_oscillations(record.mmhg, record.rate_hz)
        if turn := follow_notch(found.deflation, found.beats, found.envelope).rises_from_mmhg:
            errors.append(turn - record.label[0])
    return ["notch, systolic turn alone", f"{len(errors)}/{len(records)}", spread(errors), "-", "-", "-"]


def disturbed_rows(records):
    rng = np.random.default_rng(0)

    def with_gap(record):
        mmhg = record.mmhg.copy()
        first = rng.integers(len(mmhg))
        mmhg[first : first + 2 * record.rate_hz] = np.nan
        return mmhg

    disturbances = {
        "noise of 0.5 mmHg": lambda record: record.mmhg + rng.normal(0, 0.5, len(record.mmhg)),
        "a gap of 2 s": with_gap,
        "3 jolts of 3 mmHg": lambda record: with_jolts(record, rng, 3, 3.0),
        "20 jolts of 3 mmHg": lambda record: with_jolts(record, rng, 20, 3.0),
        "start 10-50 mmHg under systolic": lambda record: from_pressure(
            record, record.label[0] - rng.uniform(10, 50)
        ),
    }
    yield row("every tenth sample", [(record, estimate_bp(record.mmhg[::10], 100)) for record in records])
    for title, disturb in disturbances.items():
        yield row(
            title, [(record, estimate_bp(disturb(record), record.rate_hz)) for record in records * REPEATS]
        )


def main():
    recordings = Path(os.environ["PWVTUI_RECORDINGS"])
    records = labelled(recordings)
    columns = ["Read", "Systolic mmHg", "Diastolic mmHg", "Good", f"Good, off by over {WRONG_MMHG}"]
    print_table(["Labelled records", *columns], [*method_rows(records), notch_turn_row(records)])
    print()
    print_table(["Against an arterial line", *columns], method_rows([invasive(recordings)]))
    print()
    print_table(["Default method, disturbed", *columns], disturbed_rows(records))


if __name__ == "__main__":
    main()
