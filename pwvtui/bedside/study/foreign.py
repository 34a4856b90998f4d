"""Agreement from a table of velocities, such as another device's: one row a capture and segment."""

import re
from collections.abc import Collection
from pathlib import Path

from pwvtui.agreement.observers import compare_observers
from pwvtui.agreement.results import Agreement, Reading
from pwvtui.agreement.tables import counted
from pwvtui.errors import InputError
from pwvtui.formats.tables import Row, Table, read_table
from pwvtui.store.records import folded

_NAMES = ("subject", "observer", "segment")
_COLUMNS = {
    "subject": ("subject_id", "id", "patient", "patient_id", "participant", "participant_id"),
    "observer": ("operator", "rater", "examiner", "reader"),
    "segment": ("site", "region"),
    "pwv": ("pwv_m_s", "pwv_cm_s", "pulse wave velocity", "velocity"),
    "repeat": ("replicate", "trial"),
    # These come with `pwvtui export`.
    "path_m": (),
    "grade": (),
    "origin": (),
    "withdrawn": (),
}
_CENTIMETRES = re.compile(r"cm[/_ ]?s", re.IGNORECASE)
_UNIT_AFTER_VALUE = re.compile(r"\s*m/s(ec)?$", re.IGNORECASE)

_MOST_OBSERVERS = 30  # 435 pairs; a table with more has its subjects under that heading
_FASTEST_M_S = 50.0  # no artery is faster, so a larger value is in another unit
_LARGEST = 1e6  # in any unit


def agreement_of_table(path: Path, observers: Collection[str] = (), encoding: str | None = None) -> Agreement:
    """`observers`, if any, are the only ones compared."""
    table = read_table(path, _COLUMNS, required=(*_NAMES, "pwv"), encoding=encoding)
    rows, notes = _real_or_all(table)
    if "repeat" in table.headings:
        rows.sort(key=lambda row: table.number(row, "repeat") or 0)
    spellings: dict[str, dict[str, str]] = {column: {} for column in _NAMES}
    readings = []
    for row in rows:
        if empty := [column for column in _NAMES if not row.cells[column]]:
            raise table.error(row, empty[0], "the cell is empty. Fill it in on every row.")
        subject, observer, segment = (
            spellings[column].setdefault(folded(row.cells[column]), row.cells[column]) for column in _NAMES
        )
        readings.append(
            Reading(subject, observer, segment, _velocity_m_s(table, row), table.number(row, "path_m"))
        )

    known = spellings["observer"]
    if unknown := [name for name in observers if folded(name) not in known]:
        raise InputError(f"{path} has no observer {unknown[0]!r}. Choose from: {', '.join(known.values())}.")
    wanted = set(map(folded, observers)) or set(known)
    if len(wanted) > _MOST_OBSERVERS:
        raise InputError(
            f"{path} has {len(wanted)} observers, and at most {_MOST_OBSERVERS} can be compared. "
            "Check the headings, or choose some with --observer."
        )
    readings = [reading for reading in readings if folded(reading.observer) in wanted]
    if fast := sum((reading.pwv_m_s or 0) > _FASTEST_M_S for reading in readings):
        notes.append(
            f"Caution: {counted(fast, 'value')} above {_FASTEST_M_S:g} m/s. "
            "If the table is in cm/s, head the column 'pwv (cm/s)'."
        )
    return Agreement(
        title=path.name,
        notes=tuple(notes),
        simulated=any(map(_is_simulated, rows)),
        segments=compare_observers(readings),
    )


def _is_simulated(row: Row) -> bool:
    return folded(row.cells["origin"]) in ("simulated", "replayed")


def _real_or_all(table: Table) -> tuple[list[Row], list[str]]:
    real = [row for row in table.rows if not _is_simulated(row)] or list(table.rows)
    dropped = len(table.rows) - len(real)
    return real, [f"Left out: {counted(dropped, 'row')} simulated or replayed."] * bool(dropped)


def _velocity_m_s(table: Table, row: Row) -> float | None:
    if folded(row.cells["grade"]) == "rejected" or folded(row.cells["withdrawn"]) in ("true", "yes", "1"):
        return None
    value = table.number(Row(row.line, {"pwv": _UNIT_AFTER_VALUE.sub("", row.cells["pwv"])}), "pwv")
    if value is None:
        return None
    if not 1 / _LARGEST < value < _LARGEST:
        raise table.error(
            row, "pwv", f"{value:g} is no velocity. For a failed capture, leave the cell empty."
        )
    return value / 100 if _CENTIMETRES.search(table.headings["pwv"]) else value
