"""The kinds of acquisition device, by the names that users type."""

import time

from pwvtui_drivers.acquirer import Acquirer, Clock, Signal
from pwvtui_drivers.dataq.driver import AUTO_PORT, Dataq
from pwvtui_drivers.dataq.emulator import DataqEmulator
from pwvtui_drivers.emulation import Emulator


def create_acquirer(spec: str, *, clock: Clock = time.monotonic) -> Acquirer:
    kind, _, port = spec.partition(":")
    if kind != "dataq":
        raise ValueError(f"{spec!r} names no device. Write KIND:PORT, as in dataq:/dev/ttyACM0.")
    return Dataq(port or AUTO_PORT, clock=clock)


def create_emulator(kind: str, signal: Signal, *, clock: Clock = time.monotonic) -> Emulator:
    return DataqEmulator(signal, clock=clock)
