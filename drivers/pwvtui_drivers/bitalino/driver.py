"""The BITalino driver: handshake and scan set-up."""

import re
import time
from collections.abc import Sequence

from pwvtui_drivers.acquirer import Identity
from pwvtui_drivers.bitalino import codec
from pwvtui_drivers.bitalino.stream import RATE_HZ, BitalinoStream
from pwvtui_drivers.errors import PortUnavailableError
from pwvtui_drivers.streaming import StreamingAcquirer, check_inputs

_PAUSE_S = 0.1  # between commands, as in the vendor's host code
_REPLY_S = 1.0
_ATTEMPTS = 3
_VERSION = re.compile(rb"BITalino(?:_v)?([ -~]{0,20})\r?\n")
_LIMITS = (
    "1000 Hz, 0 to 3.3 V, 10 bits. A fifth and sixth channel get only 6 bits, too few for a pulse's foot."
)


class Bitalino(StreamingAcquirer):
    def identify(self) -> Identity:
        for _ in range(_ATTEMPTS):
            self._stop()
            self.link.write(codec.VERSION)
            reply = b""
            deadline = time.monotonic() + _REPLY_S
            while time.monotonic() < deadline:
                reply = reply[-64:] + self.link.read(_REPLY_S)
                if version := _VERSION.search(reply):
                    return Identity(
                        "BITalino", firmware=version[1].decode().strip(), limits=_LIMITS, inputs=codec.INPUTS
                    )
        raise self._no_answer()

    def start(self, inputs: Sequence[int], rate_hz: float) -> float:
        check_inputs(inputs, codec.INPUTS, "BITalino")
        self._stop()
        self.link.write(codec.rate_command(RATE_HZ))
        self.link.drain(_PAUSE_S, _REPLY_S)
        self.begin(BitalinoStream(inputs), codec.start_command(inputs))
        return RATE_HZ

    def halt(self) -> None:
        self.link.write(codec.STOP)

    def _stop(self) -> None:
        self._stream = None
        self.halt()
        if not self.link.drain(_PAUSE_S, _ATTEMPTS * _REPLY_S):
            raise self._no_answer()

    def _no_answer(self) -> PortUnavailableError:
        return PortUnavailableError(
            f"No BITalino answers on {self.port}. Switch it on, pair it, and see `pwvtui devices`."
        )
