"""The local alarm. It needs neither the network nor the clock."""

# A knock rings in the intensity filter, so the ground itself must also keep moving for a second.
_LASTING_STEPS = 5
# Moving means that a step's swing is this share of the acceleration which the threshold stands for.
_SHARE_OF_LEVEL = 0.25
_HOLD_MS = 30_000


class Alarm:
    def __init__(self) -> None:
        self._moving_steps = 0
        #: The alarm is on until this uptime.
        self.until_ms = 0

    def update(self, now_ms: int, intensity: float, swing_gal: float, threshold: float) -> None:
        """Take a step's real-time intensity and swing."""
        moving = swing_gal > _SHARE_OF_LEVEL * 10 ** ((threshold - 0.94) / 2)
        self._moving_steps = min(self._moving_steps + 1, _LASTING_STEPS) if moving else 0
        if self._moving_steps == _LASTING_STEPS and intensity >= threshold:
            self.until_ms = now_ms + _HOLD_MS
