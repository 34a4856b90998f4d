"""Writes what a study screen shows to a file that the user names."""

import asyncio
import os
from datetime import date
from pathlib import Path

from pwvtui.agreement.methods import MethodComparison
from pwvtui.agreement.plain import tidy_rows
from pwvtui.agreement.results import Agreement
from pwvtui.errors import InputError
from pwvtui.formats.tables import csv_bytes
from pwvtui.formats.writing import check_target, name_part, write_file
from pwvtui.ui.app import BaseApp
from pwvtui.ui.dialogs import Ask, Confirm, Notice
from pwvtui.ui.form import Form, Row


async def save(app: BaseApp, result: Agreement | MethodComparison, suffix: str) -> None:
    """From a worker. `suffix` is ".pdf" or ".csv"."""

    def read(form: Form) -> Path:
        if not form.text("path"):
            raise InputError("Type a name for the file.")
        path = Path(os.path.expanduser(form.text("path"))).absolute()  # noqa: PTH111
        check_target(path, force=True)
        return path

    kind = "agreement" if isinstance(result, Agreement) else "methods"
    name = f"{kind}-{name_part(result.title)}-{date.today()}{suffix}"
    path = await app.push_screen_wait(Ask("Save", [Row("path", "File", name)], read, f"In {Path.cwd()}"))
    if path is None:
        return
    replace = path.exists()
    if replace and not await app.push_screen_wait(Confirm("File exists", f"Replace {path}?")):
        return
    with app.reporting():
        if warnings := await asyncio.to_thread(_write, result, suffix, path, replace):
            app.push_screen(Notice("Saved", f"Saved as {path}", *warnings))
        else:
            app.tell(f"Saved as {path}")


def _write(result: Agreement | MethodComparison, suffix: str, path: Path, replace: bool) -> list[str]:
    from pwvtui.formats.report.agreement import result_pdf  # reportlab takes 0.2 s to load

    data, warnings = result_pdf(result) if suffix == ".pdf" else (csv_bytes(*tidy_rows(result)), [])
    write_file(path, data, force=replace)
    return warnings
