"""Files for other programs: whole or absent, private to the user, and never over another unasked."""

import os
import re
import tempfile
import unicodedata
from pathlib import Path

from pwvtui.errors import InputError, PwvError

_LONGEST_NAME_PART = 40  # letters; at four bytes each, still well inside a 255-byte file name
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def check_target(path: Path, *, force: bool) -> None:
    """Raise what `write_file` would, before slow work is spent on the content."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Create it, or name another.")
    if not force and os.path.lexists(path) and not _is_stream(path):
        raise _exists(path)


def write_file(path: Path, data: bytes, *, force: bool = False) -> None:
    check_target(path, force=force)
    try:
        if _is_stream(path):
            path.write_bytes(data)
            return
        descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=".pwvtui-", suffix=".part")
        draft = Path(name)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if force:
                draft.replace(path)
            else:
                _place_new(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise PwvError(f"{path} could not be written: {error.strerror}. Choose another place.") from None


def name_part(text: str) -> str:
    """A user's text as part of a file name: letters, digits and hyphens, so never a path or an option."""
    part = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", text))[:_LONGEST_NAME_PART].strip("_-")
    return f"_{part}" if not part or _WINDOWS_DEVICES.fullmatch(part) else part


def _place_new(draft: Path, path: Path) -> None:
    """A hard link fails if the name has been taken meanwhile, where a rename would overwrite."""
    try:
        os.link(draft, path)
    except OSError:
        if os.path.lexists(path):
            raise _exists(path) from None
        draft.replace(path)  # memory sticks and network shares may have no hard links


def _is_stream(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo()


def _exists(path: Path) -> InputError:
    return InputError(f"{path} exists already. Choose another name, or add --force to replace it.")
