"""What a node can be told."""

MIN_RATE_HZ = 30
MAX_RATE_HZ = 250
# A sensor's oscillator may miss its nominal rate by a few percent.
_RATE_SLACK = 1.05
_LIMITS = (("trigger_ratio", 2, 1000), ("heartbeat_s", 1, 3600), ("alarm_intensity", 0.5, 7))


class Settings:
    """A node's settings. The defaults serve any sensor: no threshold of the picker is an amplitude.

    `trigger_ratio` is the STA/LTA, in energy, that opens the picker's window.
    `heartbeat_s` is the time between status messages.
    `alarm_intensity` is the JMA intensity at which the firmware sets its alarm pin.
    """

    def __init__(
        self, *, trigger_ratio: float = 5.0, heartbeat_s: float = 60.0, alarm_intensity: float = 3.5
    ) -> None:
        self.trigger_ratio = trigger_ratio
        self.heartbeat_s = heartbeat_s
        self.alarm_intensity = alarm_intensity
        for name, lowest, highest in _LIMITS:
            if not lowest <= getattr(self, name) <= highest:
                raise ValueError(f"{name} must be from {lowest} to {highest}")

    def to_json(self) -> dict:
        return {name: getattr(self, name) for name, _, _ in _LIMITS}

    def changed(self, changes: dict) -> "Settings":
        """These settings with some changed, from JSON. A `ValueError` names the field."""
        values = self.to_json()
        for name, value in changes.items():
            if name not in values:
                raise ValueError(f"there is no {name[:32]}")
            if type(value) not in (int, float):
                raise ValueError(f"{name} must be a number")
            values[name] = value
        return Settings(**values)


def check_rate(rate_hz: float) -> None:
    """Raise `ValueError` unless the node's filters are sound at this sampling rate."""
    if not MIN_RATE_HZ / _RATE_SLACK <= rate_hz <= MAX_RATE_HZ * _RATE_SLACK:
        raise ValueError(f"{rate_hz:g} Hz is outside a node's {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz")
