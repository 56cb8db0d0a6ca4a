"""From ObsPy's traces, in counts, to records: which sensor, its gain, and its orientation."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats
from yure_edge.sensors.chip import GAL_PER_G
from yure_sim.records import shake, spool
from yure_sim.records.hints import Hints, Unit
from yure_sim.records.obspy_files import Collection
from yure_sim.records.record import Record, differentiate, lay_out, placed_at

# (azimuth, dip) in degrees, for metadata that leaves them out. SEED's dip is positive downwards.
NOMINAL_ANGLES = {"N": (0.0, 0.0), "E": (90.0, 0.0), "Z": (0.0, -90.0)}
_LIKE_GRAVITY = 0.05


def assemble(collection: Collection, hints: Hints) -> Iterator[Record | InputError]:
    """One record a station: of its sensors, the accelerometer, the shallowest, the fastest."""
    sites: dict[tuple[str, str], dict[str, list]] = defaultdict(lambda: defaultdict(list))
    for trace, source in collection.traces:
        station = trace.stats.station or PurePath(source).stem
        sites[trace.stats.network, station][trace.id[:-1]].append((trace, source))
    uses = Counter(station for _, station in sites)
    for (network, station), sensors in sites.items():
        code = station if uses[station] == 1 else f"{network}.{station}"
        usable, errors = [], []
        # Accelerometers (instrument code N) come first, so that theirs is the error shown.
        for name in sorted(sensors, key=lambda name: (not name.endswith("N"), name)):
            try:
                usable.append(_Sensor(code, sensors[name], collection, hints).read())
            except InputError as error:
                errors.append(error)
        yield min(usable, key=lambda each: each[0])[1] if usable else errors[0]


class _Sensor:
    def __init__(
        self, code: str, traces: list[tuple[Any, str]], collection: Collection, hints: Hints
    ) -> None:
        self._code, self._source, self._hints = code, traces[0][1], hints
        self._parts: dict[str, list[Any]] = defaultdict(list)
        for trace, _ in sorted(traces, key=lambda each: each[0].id):
            self._parts[trace.id].append(trace)
        self._firsts = [parts[0] for parts in self._parts.values()]
        self._metadata = [collection.metadata(trace) for trace in self._firsts]
        self._notes: dict[str, None] = {}
        self._azimuth_deg: float | None = 0.0

    def read(self) -> tuple[tuple, Record]:
        """Its rank among the station's sensors, least first, and its record."""
        firsts, rate_hz = self._firsts, self._firsts[0].stats.sampling_rate
        every = [trace for parts in self._parts.values() for trace in parts]
        if any(abs(trace.stats.sampling_rate / rate_hz - 1) > 1e-4 for trace in every):
            raise self._error("its components differ in rate")
        is_lone_geophone = len(firsts) == 1 and firsts[0].id[-2:] in ("HZ", "PZ")
        if len(firsts) != 3 and not is_lone_geophone:
            found = ", ".join(trace.stats.channel for trace in firsts)
            cause = "missing component; it has only" if len(firsts) < 3 else "three are wanted of"
            raise self._error(f"{cause} {found}")
        units = [self._unit(*pair) for pair in zip(firsts, self._metadata, strict=True)]
        pieces = [
            [(trace.stats.starttime.ns // 1000, trace.data) for trace in parts]
            for parts in self._parts.values()
        ]
        start_us, along_axes = lay_out(pieces, rate_hz, self._source)
        spool.rewrite(along_axes, lambda counts: counts * [[unit.size] for unit in units])
        if not any(self._metadata):
            start_us -= round(1e6 * self._hints.utc_offset_s)
        if is_velocity := units[0].is_velocity:
            along_axes = differentiate(along_axes, rate_hz)
            start_us -= round(0.5e6 / rate_hz)
            self._note("its velocity is differentiated; periods past its own read low")
        gal = self._turned(along_axes)
        *place, depth_m = self._place()
        record = Record(
            self._code, start_us, rate_hz, gal, placed_at(self._code, *place), self._source
        )
        record = replace(record, azimuth_deg=self._azimuth_deg, notes=tuple(self._notes))
        return (is_velocity, -len(firsts), depth_m, -rate_hz), record

    def _unit(self, trace: Any, channel: Any) -> Unit:
        """That of one count."""
        if re.search("remove_(response|sensitivity)", str(trace.stats.get("processing"))):
            if not self._hints.unit:
                raise self._error("its response has been removed, so give --units")
            return self._hints.unit
        sensitivity = channel and channel.response and channel.response.instrument_sensitivity
        if sensitivity and sensitivity.value:
            if unit := Unit.parse(str(sensitivity.input_units)):
                return replace(unit, size=unit.size / sensitivity.value)
            raise self._error(f"{trace.id} records {sensitivity.input_units}, not ground motion")
        if self._hints.unit:
            return self._hints.unit
        if "kinemetrics_evt" in trace.stats:
            return Unit(100.0)
        resting = math.hypot(*(float(np.median(t.data[: spool.SPAN])) for t in self._firsts))
        if size := shake.gal_per_count(trace.id, resting):
            self._note("its gain is taken from gravity; give its StationXML, or --units and --gain")
            return Unit(size)
        for name in ("g", "m/s2", "gal") if trace.data.dtype.kind == "f" else ():
            unit = Unit.parse(name) or Unit(0.0)
            if abs(resting * unit.size / GAL_PER_G - 1) < _LIKE_GRAVITY:
                self._note(f"it is taken to be in {name}, by its gravity; --units says otherwise")
                return unit
        lack = "its StationXML gives no sensitivity" if channel else "no StationXML"
        raise InputError(
            self._source,
            f"{lack} for {trace.id} at {trace.stats.starttime}, so its units are unknown; "
            "add that, or give --units and any --gain",
        )

    def _turned(self, along_axes: Floats) -> Floats:
        if len(along_axes) == 1:
            self._note("it has only a vertical, so it gives picks and no sound peaks")
            gal = spool.blank(3, along_axes.shape[1])
            for span in spool.spans(gal.shape[1]):
                gal[:2, span], gal[2, span] = 0, along_axes[0, span]
            return gal
        rotation = rotation_from(self._angles())
        if rotation is None:
            raise self._error("its components are not at right angles")
        return spool.rewrite(along_axes, lambda part: rotate(rotation, part))

    def _angles(self) -> list[tuple[float, float]]:
        known = [_stated_angles(*pair) for pair in zip(self._firsts, self._metadata, strict=True)]
        if all(known):
            return [each for each in known if each]
        ends = [trace.id[-1].upper() for trace in self._firsts]
        up = (self._hints.vertical or "Z").upper()
        if up not in ends:
            raise self._error(f"no orientation for its channels {', '.join(ends)}; give --vertical")
        self._azimuth_deg, level = None, iter("NE")
        return [NOMINAL_ANGLES["Z" if end == up else next(level)] for end in ends]

    def _place(self) -> tuple[float, float, float, float]:
        """Latitude, longitude, elevation and depth."""
        values: tuple
        if channel := self._metadata[0]:
            values = (channel.latitude, channel.longitude, channel.elevation, channel.depth or 0)
        else:
            header = self._firsts[0].stats.get("sac", {})
            values = (*(header.get(k, math.nan) for k in ("stla", "stlo", "stel")), 0)
        lat, lon, elevation_m, depth_m = (round(float(value), 6) for value in values)
        return lat, lon, elevation_m, depth_m

    def _note(self, text: str) -> None:
        self._notes[text] = None

    def _error(self, cause: str) -> InputError:
        return InputError(self._source, f"station {self._code}: {cause}")


def rotation_from(angles: list[tuple[float, float]]) -> Floats | None:
    """From three axes, each (azimuth, dip), to north, east and up. None if they are far askew."""
    azimuth, dip = np.radians(np.array(angles, float)).T
    axes = np.stack([np.cos(azimuth) * np.cos(dip), np.sin(azimuth) * np.cos(dip), -np.sin(dip)])
    if not abs(np.linalg.det(axes)) >= 0.5:
        return None
    return np.round(np.linalg.inv(axes.T), 12).astype(float)


def rotate(matrix: Floats, rows: Floats) -> Floats:
    """A gap in one row does not spread, as 0 × NaN, to a component that it has no part in."""
    return np.array([weights[weights != 0] @ rows[weights != 0] for weights in matrix])


def _stated_angles(trace: Any, channel: Any) -> tuple[float, float] | None:
    if channel and None not in (channel.azimuth, channel.dip):
        return float(channel.azimuth), float(channel.dip)
    header = trace.stats.get("sac", {})
    if "cmpaz" in header and "cmpinc" in header:
        return float(header["cmpaz"]), float(header["cmpinc"]) - 90  # from up, not from level
    return NOMINAL_ANGLES.get(trace.id[-1])
