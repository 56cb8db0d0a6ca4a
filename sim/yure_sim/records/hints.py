"""The units, time and orientation that a user gives for files that do not state them."""

from dataclasses import dataclass

from yure_aggregator.tables.units import size_of


@dataclass(frozen=True)
class Unit:
    """One of it is `size` gal, or `size` cm/s if it is a velocity."""

    size: float
    is_velocity: bool = False

    @classmethod
    def parse(cls, text: str) -> "Unit | None":
        """From spellings such as gal, g, cm/sec/sec, M/S**2 and nm/s."""
        if size := size_of(text, "acceleration"):
            return cls(size)
        return cls(size, True) if (size := size_of(text, "velocity")) else None


@dataclass(frozen=True)
class Hints:
    """Each hint is used only where a file does not say.

    `unit` is that of one count. `utc_offset_s` is how far times with no zone are ahead of UTC.
    `vertical` is the last character of the channel or axis that points up.
    """

    unit: Unit | None = None
    start_us: int | None = None
    utc_offset_s: float = 0.0
    vertical: str | None = None
