"""What the jobs' results have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from yure_aggregator.store.catalogues import to_catalog

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from obspy import Catalog

Json = dict[str, Any]


@dataclass(kw_only=True, eq=False, repr=False)
class Result(ABC):
    """`files` are those that the job wrote, if it was given a folder."""

    _json: Json
    files: list[Path] = field(default_factory=list)

    def to_json(self) -> Json:
        """The document that the command prints with --json."""
        return self._json

    def plot(self) -> "Figure":
        """A new figure. A notebook shows it, and its `savefig` writes it."""
        from yure_tools.report.common.drawing import style

        with style():
            return self._draw()

    @abstractmethod
    def _draw(self) -> "Figure": ...

    def _write_figure(self, path: Path, draw: "Callable[[], Figure] | None" = None) -> None:
        from yure_tools.report.common.drawing import save, style

        with style():
            save((draw or self._draw)(), path)
        self.files.append(path)


@dataclass(frozen=True)
class Event:
    """An earthquake. Errors are one sigma, and `magnitude` is None if nothing measured its size."""

    id: str
    origin_time: datetime
    lat: float
    lon: float
    depth_km: float
    magnitude: float | None
    #: The longer half-axis of the epicentre's ellipse.
    epicentre_error_km: float
    depth_error_km: float
    magnitude_error: float | None
    _json: Json = field(compare=False)

    def to_json(self) -> Json:
        """The EVENT object, which also has the arrivals, the fault and the forecast."""
        return self._json

    def __repr__(self) -> str:
        size = "" if self.magnitude is None else f"M{self.magnitude:.1f} "
        place = f"{self.lat:.3f}, {self.lon:.3f}, {self.depth_km:.0f} km deep"
        return f"<Event {self._json['origin_time']} {size}at {place}>"


class ResultWithEvents(Result):
    @property
    def events(self) -> list[Event]:
        """By origin time."""
        return [
            Event(
                each["id"],
                datetime.fromisoformat(each["origin_time"]),
                float(each["lat"]),
                float(each["lon"]),
                float(each["depth_km"]),
                _unless_none(float, each["magnitude"]),
                float(each["ellipse"]["major_km"]),
                float(each["depth_error_km"]),
                _unless_none(float, each["magnitude_error"]),
                each,
            )
            for each in self._json["events"]
        ]

    def to_catalog(self) -> "Catalog":
        """The events for ObsPy, with their picks, arrivals and uncertainties."""
        return to_catalog(self._json["events"])

    def _listing(self, heading: str, most: int = 5) -> str:
        events = self.events
        lines = [heading, *map(repr, events[:most]), *["..."] * (len(events) > most)]
        return "<" + "\n  ".join(lines) + ">"


@dataclass(frozen=True)
class Shaking:
    """What one station's node measured; None where it could not. The times are its first picks.

    `intensity` is the greatest real-time JMA intensity.
    """

    code: str
    lat: float | None
    lon: float | None
    p_time: datetime | None
    s_time: datetime | None
    pga_gal: float | None
    pgv_cms: float | None
    intensity: float | None
    #: When its own alarm would ring, if `measure` was given an `alarm`.
    alarm_time: datetime | None = None


def shaking_of(stations: Sequence[Json]) -> list[Shaking]:
    """From STATION objects."""

    def first(phase: str, station: Json) -> datetime | None:
        times = (pick["time"] for pick in station["picks"] if pick["phase"] == phase)
        return _unless_none(datetime.fromisoformat, next(times, None))

    numbers = ("lat", "lon", "pga_gal", "pgv_cms", "intensity")
    return [
        Shaking(
            code=station["code"],
            p_time=first("P", station),
            s_time=first("S", station),
            alarm_time=_unless_none(datetime.fromisoformat, station.get("alarm_time")),
            **{name: _unless_none(float, station[name]) for name in numbers},
        )
        for station in stations
    ]


def _unless_none(convert: Callable[[Any], Any], value: Any) -> Any:
    return None if value is None else convert(value)
