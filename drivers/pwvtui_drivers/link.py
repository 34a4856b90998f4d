"""One serial port, held exclusively, whose every failure is a `DeviceError` with a cure."""

import contextlib
import errno
import os
import sys
import time
from pathlib import Path

import serial

from pwvtui_drivers.errors import PortLostError, PortUnavailableError
from pwvtui_drivers.ports import Unit, holder_of, is_physical, present_ports

if sys.platform == "win32":
    _PORT_FAILURES = (OSError,)
else:
    import fcntl
    import termios

    _PORT_FAILURES = (OSError, termios.error)  # pyserial's own exception is an OSError

_POLL_S = 0.004  # changing pyserial's timeout reprograms the port, so waiting is done by polling
_WRITE_LIMIT_S = 1.0
_CHUNK_BYTES = 1 << 16
_LARGEST_READ_BYTES = 1 << 20  # also the buffer asked of Windows, whose default holds 170 ms of samples


class Link:
    """`open` may be called again after a loss: it follows a USB unit to its new name."""

    def __init__(self, port: str, *, baud: int = 115200) -> None:
        self.port = port
        self.baud = baud
        self._serial: serial.Serial | None = None
        self._unit: Unit | None = None

    @property
    def is_open(self) -> bool:
        return self._serial is not None

    def open(self) -> None:
        self.close()  # while the old name is held, a replugged unit cannot have it back
        if self._unit:
            name = self._unit.find()
            if name is None:
                raise PortUnavailableError(
                    f"The device that was on {self.port} is unplugged. Plug it in again."
                )
            self.port = name
        physical = is_physical(self.port)
        # Opening discards the input that another program is waiting for, so look first.
        if physical and holder_of(self.port):
            raise PortUnavailableError(_busy(self.port))
        try:
            self._serial = serial.serial_for_url(
                self.port, baudrate=self.baud, timeout=0, write_timeout=_WRITE_LIMIT_S, exclusive=True
            )
        except (*_PORT_FAILURES, ValueError, OverflowError, TypeError) as error:
            raise PortUnavailableError(_why_unavailable(self.port, error)) from None
        if physical:
            _tune(self._serial)
            self._unit = self._unit or Unit.on_port(self.port)

    def read(self, wait_s: float = 0.0) -> bytes:
        """All that has arrived, waiting up to `wait_s` of real time for the first byte."""
        port = self._opened()
        deadline = time.monotonic() + wait_s
        data = bytearray()
        try:
            while len(data) < _LARGEST_READ_BYTES:
                chunk = port.read(_CHUNK_BYTES)
                data += chunk
                if not chunk:
                    if data or time.monotonic() >= deadline:
                        break
                    time.sleep(_POLL_S)
                elif time.monotonic() > deadline + _WRITE_LIMIT_S:
                    break
        except _PORT_FAILURES:
            raise self._lost() from None
        return bytes(data)

    def write(self, data: bytes) -> None:
        port = self._opened()
        try:
            port.write(data)
        except _PORT_FAILURES:
            raise self._lost() from None

    def drain(self, quiet_s: float, limit_s: float) -> bool:
        """Discard input until there is none for `quiet_s`. False if it still flows after `limit_s`."""
        deadline = time.monotonic() + limit_s
        while self.read(quiet_s):
            if time.monotonic() > deadline:
                return False
        return True

    def close(self) -> None:
        """Never raises, and may be called twice."""
        port, self._serial = self._serial, None
        if port is not None:
            with contextlib.suppress(*_PORT_FAILURES):
                port.close()

    def _opened(self) -> serial.Serial:
        if self._serial is None:
            raise PortLostError(f"{self.port} is not open. Connect to the device again.")
        return self._serial

    def _lost(self) -> PortLostError:
        return PortLostError(f"The device on {self.port} was unplugged or lost power. Plug it in again.")


def _tune(port: serial.Serial) -> None:
    """Refinements that not every port supports."""
    if sys.platform == "win32":
        with contextlib.suppress(OSError):
            port.set_buffer_size(rx_size=_LARGEST_READ_BYTES)
    else:
        with contextlib.suppress(OSError):
            fcntl.ioctl(port.fileno(), termios.TIOCEXCL)  # keeps out programs that ignore the lock
        with contextlib.suppress(OSError, ValueError, NotImplementedError, AttributeError):
            port.set_low_latency_mode(True)  # FTDI adapters otherwise hold a reply for up to 16 ms


def _why_unavailable(name: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    text = str(error)  # on Windows pyserial gives the cause only as text
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return _busy(name)
    if code in (errno.EACCES, errno.EPERM):
        return f"No permission to open {name}. {_permission_cure(name)}"
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        others = ", ".join(port.name for port in present_ports() if port.usb_id)
        found = f" USB ports present: {others}." if others else ""
        return (
            f"The port {name} does not exist.{found} Plug the device in and run `pwvtui devices` "
            "to see its port, or try `--demo`."
        )
    return f"{name} cannot be used as a serial port ({text}). Run `pwvtui devices` to list the ports."


def _busy(name: str) -> str:
    holder = holder_of(name) or "another program"
    return f"The port {name} is busy: it is in use by {holder}. Close that program, or wait until it ends."


def _permission_cure(name: str) -> str:
    group = "dialout"
    if sys.platform != "win32":
        with contextlib.suppress(OSError, KeyError):
            if Path(name).stat().st_gid not in (0, *os.getgroups()) and is_physical(name):
                group = Path(name).group()
    return f"Join the group that owns serial ports (`sudo usermod -aG {group} $USER`), then log in again."
