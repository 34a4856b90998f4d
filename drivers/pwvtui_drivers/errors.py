"""Device faults. Each message names the cause and the cure."""


class DeviceError(Exception):
    """A device cannot be used as asked."""


class PortUnavailableError(DeviceError):
    """The port is missing, busy or forbidden, or nothing on it answers."""


class PortLostError(DeviceError):
    """The port went away while open. Close the driver and open it again."""


class StreamBrokenError(DeviceError):
    """The samples can no longer be trusted. Discard those since `start`, and start again."""
