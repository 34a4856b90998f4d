"""How much a file may hold. Each limit is checked before the memory is taken."""

from pathlib import Path

from pwvtui.errors import InputError

MAX_FILE_BYTES = 2 * 10**9  # seven hours of eight channels at 1 kHz, as text
MAX_TABLE_BYTES = 50 * 10**6  # a subject list or agreement table of half a million rows
MAX_COLUMNS = 512  # twice a high-density EEG cap
MAX_RATE_HZ = 200_000.0  # above every audio rate
MAX_SAMPLES = 500 * 10**6  # over all channels read: a day of five channels at 1 kHz


def check_file(path: Path, max_bytes: int = MAX_FILE_BYTES) -> None:
    """Refuse a file that is absent, unreadable, empty or too large."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the files in it.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Save the data to a file first.")
        with path.open("rb"):
            size = path.stat().st_size
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from None
    if size == 0:
        raise InputError(f"{path} is empty. Save or export it again.")
    if size > max_bytes:
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB, and the limit is {max_bytes / 1e6:,.0f} MB. "
            "Split it into parts."
        )


def check_columns(path: Path, count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"{path} has {count:,} channels, and the limit is {MAX_COLUMNS}. Export only those you need."
        )


def check_rate(path: Path, rate_hz: float) -> None:
    if not 0 < rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{path}: a rate of {rate_hz:g} Hz is outside the limits, "
            f"above 0 and up to {MAX_RATE_HZ:,.0f} Hz. "
            "Check the rate, or export the file at a lower one."
        )


def check_samples(path: Path, count: float) -> None:
    if count > MAX_SAMPLES:
        raise InputError(
            f"{path} comes to {count:,.0f} samples, and the limit is {MAX_SAMPLES:,}. Split it into parts."
        )
