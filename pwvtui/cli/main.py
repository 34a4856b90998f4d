"""The entry point: picks the command, loads only its module, and turns errors into exit statuses."""

import argparse
import contextlib
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from pwvtui import __version__
from pwvtui.cli.output import Exit, failure_status, tell
from pwvtui.errors import InputError, PwvError
from pwvtui_drivers.errors import DeviceError

# Each command's module has `add_arguments(parser)` and `run(args) -> int`.
_COMMANDS = {
    "monitor": ("monitor", "show the live traces alone"),
    "measure": ("measure", "take and save one measurement without a terminal"),
    "kiosk": ("kiosk", "measure one subject after another"),
    "bp": ("bp", "measure blood pressure with the cuff, or read it from a file"),
    "analyze": ("analyze", "analyse recordings in files"),
    "sessions": ("sessions", "list stored sessions, or show one"),
    "report": ("report", "write a session's one-page PDF"),
    "agreement": ("agreement", "show how well observers agree"),
    "import": ("importing", "add recordings or a subject list to the store"),
    "export": ("export", "write results or raw waves for other programs"),
    "store": ("store", "check, back up or merge the store, or erase a subject"),
    "config": ("config", "show the settings in force, or write a starter file"),
    "devices": ("devices", "list serial ports, or test a device"),
    "emulate": ("emulate", "serve an emulated device on a port"),
}

_EXIT_STATUSES = (
    "exit status: 0 done, 1 failure of store or system, 2 bad usage or input,\n"
    "3 measurement rejected, 4 device fault"
)


def main(argv: Sequence[str] | None = None) -> int:
    # Our arrays are small, and the idle threads of a BLAS library spin for a while after each call.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Korean name must not end a run in a Latin-1 locale
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        return Exit.FAILURE
    except (PwvError, DeviceError, OSError) as error:
        tell(f"pwvtui: {error}")
        return failure_status(error)
    except KeyboardInterrupt:
        tell("pwvtui: interrupted.")
        return Exit.INTERRUPTED
    finally:
        _drop_undeliverable_output()
    return status


def _drop_undeliverable_output() -> None:
    """If Python's last flush meets a closed pipe or terminal, it replaces the exit status with 120."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            with contextlib.suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _run(argv: list[str]) -> int:
    parser = _console_parser()
    command = _take_command(argv)
    module_name, summary = _COMMANDS[command] if command else ("console", "")
    module = import_module(f"pwvtui.cli.{module_name}")
    if command:
        parser = argparse.ArgumentParser(
            prog=f"pwvtui {command}", description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
    module.add_arguments(parser)
    status: int = module.run(parser.parse_intermixed_args(argv))
    return status


def _take_command(argv: list[str]) -> str | None:
    """Remove and return the first word that is no option's value, so options may come before it."""
    switches = ("--demo", "--json", "--ascii", "--low-bandwidth", "--help", "-h", "--version")
    for position, word in enumerate(argv):
        before = argv[position - 1] if position else ""
        if word.startswith("-") or (before.startswith("-") and before not in switches and "=" not in before):
            continue
        if word not in _COMMANDS:
            raise InputError(f"There is no command {word!r}. Choose from: {', '.join(_COMMANDS)}.")
        return argv.pop(position)
    return None


def _console_parser() -> argparse.ArgumentParser:
    commands = "\n".join(f"  {name:<10} {summary}" for name, (_, summary) in _COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="pwvtui",
        usage="pwvtui [COMMAND] [options]",
        description="Measure arterial pulse wave velocity. Without a command, opens the console;\n"
        f"try `pwvtui --demo`. A research instrument, not a certified medical device.\n\n"
        f"commands:\n{commands}",
        epilog=_EXIT_STATUSES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pwvtui {__version__}")
    return parser
