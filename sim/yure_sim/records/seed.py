"""From ObsPy's traces to records: one sensor of each station, scaled and turned to north."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats
from yure_sim.records import choice, scaling, shake, spool
from yure_sim.records.cleaning import clean
from yure_sim.records.directions import NOMINAL_ANGLES, rotate, rotation_from, split_channel
from yure_sim.records.hints import Hints, Unit
from yure_sim.records.levels import Levels
from yure_sim.records.obspy_files import Collection
from yure_sim.records.record import HeaderHypocentre, Provenance, Record, placed_at
from yure_sim.records.scaling import Scale
from yure_sim.records.time_axis import Piece, lay_out, split_apart


def assemble(collection: Collection, hints: Hints) -> Iterator[Record | InputError]:
    """One record for each station and stretch of time."""
    sites: dict[tuple[str, str], list] = defaultdict(list)
    for trace, source in collection.traces:
        sites[trace.stats.network, trace.stats.station].append((trace, source))
    uses = Counter(station for _, station in sites)
    for (network, station), traces in sites.items():
        code = station if uses[station] == 1 else f"{network}.{station}"
        for together in split_apart(traces, _span_s):
            yield _best_record(code, together, collection, hints)


def _span_s(entry: tuple[Any, str]) -> tuple[float, float]:
    return entry[0].stats.starttime.timestamp, entry[0].stats.endtime.timestamp


def _best_record(
    code: str, traces: list[tuple[Any, str]], collection: Collection, hints: Hints
) -> Record | InputError:
    sensors: dict[str, list] = defaultdict(list)
    for entry in traces:
        stats = entry[0].stats
        sensors[f"{stats.location}.{split_channel(stats.channel)[0]}".lstrip(".")].append(entry)
    names = {(trace.stats.location, trace.stats.channel) for trace, _ in traces}
    is_seed = all(re.fullmatch("[A-Z]{2}[A-Z1-3]", name) for _, name in names)
    if len(sensors) > 1 and len(names) == 3 and not is_seed:  # such as 000, 090 and UP
        sensors = {"": traces}
    usable, errors = [], {}
    # Accelerometers (instrument code N) come first, so that theirs is the error shown.
    for name in sorted(sensors, key=lambda name: (not name.endswith("N"), name)):
        try:
            usable.append(_Sensor(code, name, sensors[name], collection, hints).read())
        except InputError as error:
            errors[name] = error
    if not usable:
        return next(iter(errors.values()))
    (best, _), *rest = choice.rank([candidate for candidate, _ in usable])
    chosen, record = usable[best]
    others = {usable[k][0].name: why for k, why in rest}
    notes = [
        f"{n} {why}, so {chosen.name} is used" for n, why in others.items() if why == "is dead"
    ]
    if choice.is_in_a_structure(chosen.description):
        notes.append(choice.ON_A_STRUCTURE)
    others |= {
        n: f"cannot be read: {e.cause.partition(': ')[2] or e.cause}" for n, e in errors.items()
    }
    passed_over = tuple(f"{name} {why}" for name, why in others.items())
    provenance = replace(record.provenance, passed_over=passed_over)
    return replace(record, notes=(*notes, *record.notes), provenance=provenance)


class _Sensor:
    def __init__(
        self,
        code: str,
        name: str,
        traces: list[tuple[Any, str]],
        collection: Collection,
        hints: Hints,
    ) -> None:
        self._code, self._name, self._source, self._hints = code, name, traces[0][1], hints
        self._parts: dict[str, list[Any]] = defaultdict(list)
        for trace, _ in sorted(traces, key=lambda each: each[0].stats.channel):
            self._parts[trace.stats.channel].append(trace)
        self._firsts = [parts[0] for parts in self._parts.values()]
        self._letters = [split_channel(channel)[1] for channel in self._parts]
        self._epochs = [collection.epochs(trace) for trace in self._firsts]
        self._metadata = [epochs[-1] if epochs else None for epochs in self._epochs]
        self._notes: list[str] = []
        self._azimuth_deg: float | None = 0.0

    def read(self) -> tuple[choice.Candidate, Record]:
        names = list(self._parts)
        is_lone_geophone = len(names) == 1 and names[0][-2:] in ("HZ", "PZ")
        if len(names) != 3 and not is_lone_geophone:
            cause = "missing component; it has only" if len(names) < 3 else "three are wanted of"
            raise self._error(f"{cause} {', '.join(names)}")
        pieces = [
            [Piece(t.stats.starttime.ns // 1000, t.stats.sampling_rate, t.data) for t in parts]
            for parts in self._parts.values()
        ]
        laid = lay_out(pieces, names, self._source)
        cleaned = clean(laid.rows, laid.rate_hz, names)
        try:
            scales = self._scales(cleaned.levels)
        except ValueError as error:
            raise self._error(str(error)) from None
        spool.rewrite(laid.rows, lambda counts: counts * [[each.unit.size] for each in scales])
        start_us = laid.start_us - (not any(self._metadata)) * round(1e6 * self._hints.utc_offset_s)
        gal, stats = self._turned(laid.rows), self._firsts[0].stats
        doubts = (doubt for each in scales for doubt in each.doubts)
        channels = tuple(f"{stats.location}.{name}".lstrip(".") for name in names)
        record = Record(
            self._code,
            start_us,
            laid.rate_hz,
            gal,
            placed_at(self._code, *self._place()),
            self._source,
            _sac_hypocentre(stats.get("sac", {})),
            azimuth_deg=self._azimuth_deg,
            notes=tuple(dict.fromkeys((*doubts, *self._notes, *laid.notes, *cleaned.notes))),
            clipped_at_s=cleaned.clipped_at_s,
            provenance=Provenance(stats.get("_format", "ObsPy trace"), scales[0].why, channels),
        )
        if is_velocity := scales[0].unit.is_velocity:
            record = record.differentiated()
        candidate = choice.Candidate.of(
            self._name,
            self._metadata[0],
            len(names),
            is_velocity=is_velocity,
            rate_hz=laid.rate_hz,
            is_clipped=cleaned.clipped_at_s is not None,
            levels_gal=[Levels.of(row, laid.rate_hz) for row in record.gal[-len(names) :]],
        )
        return candidate, record

    def _scales(self, levels: list[Levels]) -> list[Scale]:
        trace, count = self._firsts[0], len(self._firsts)
        given = scaling.given(self._hints)
        if re.search("remove_(response|sensitivity)", str(trace.stats.get("processing"))):
            if not given:
                raise ValueError("its response has been removed, so give --units")
            return [given] * count
        stated = [self._stated_scale(epochs) for epochs in self._epochs]
        if len(known := [each for each in stated if each]) == count:
            if len({each.unit.is_velocity for each in known}) > 1:
                raise ValueError("its channels differ in what they measure")
            return scaling.of_counts(known, levels, self._hints)
        resting = math.hypot(*(each.rest for each in levels))
        if not given and "kinemetrics_evt" in trace.stats:
            given = Scale(Unit(100.0), "m/s2, by its header")
        elif not given and shake.rests_at_gravity(trace.id, resting):
            given = scaling.counts_by_gravity(resting)
        elif not given and trace.data.dtype.kind == "f":
            given = scaling.by_gravity(levels)
        if given:
            return [each or given for each in stated]
        at = stated.index(None)
        lack = "its StationXML gives no sensitivity" if self._epochs[at] else "no StationXML"
        raise ValueError(
            f"{lack} for {self._firsts[at].id} at {trace.stats.starttime}, so its units are "
            "unknown; add that or its poles and zeros, or give --units and any --gain"
        )

    def _stated_scale(self, epochs: list[Any]) -> Scale | None:
        """By the latest epoch that has one. An earlier one was usually just never closed."""
        scales = [scale for epoch in epochs if (scale := scaling.of_response(epoch))]
        if any(abs(each.unit.size / scales[-1].unit.size - 1) > 0.05 for each in scales):
            self._notes.append(
                "its metadata's epochs overlap, and differ in gain; the later one is used"
            )
        return scales[-1] if scales else None

    def _turned(self, along_axes: Floats) -> Floats:
        if len(along_axes) == 1:
            self._notes.append("it has only a vertical, so it gives picks and no sound peaks")
            gal = spool.blank(3, along_axes.shape[1])
            for span in spool.spans(gal.shape[1]):
                gal[:2, span], gal[2, span] = 0, along_axes[0, span]
            return gal
        stated = list(map(_stated_angles, self._firsts, self._metadata, self._letters))
        rotation = rotation_from([each for each in stated if each]) if all(stated) else None
        if rotation is None:
            rotation = self._rotation_by_names()
            if all(stated):
                angles = "dip" if self._metadata[0] else "cmpinc"
                self._notes.append(
                    f"its azimuth or {angles} contradicts its channels' names, which are used"
                )
        return spool.rewrite(along_axes, lambda part: rotate(rotation, part))

    def _rotation_by_names(self) -> Floats:
        letters, up = self._letters, (self._hints.vertical or "Z").upper()
        if letters.count(up) != 1:
            raise self._error(
                f"no orientation for its channels {', '.join(letters)}; give --vertical"
            )
        if sorted(letters) != ["E", "N", up]:
            self._azimuth_deg, level = None, iter("NE")
            letters = ["Z" if letter == up else next(level) for letter in letters]
        return np.eye(3)[[letters.index(letter) for letter in "NEZ"]]

    def _place(self) -> list[float]:
        """Latitude, longitude and elevation."""
        header = self._firsts[0].stats.get("sac", {})
        values = [header.get(key, math.nan) for key in ("stla", "stlo", "stel")]
        if (channel := self._metadata[0]) and (channel.latitude or channel.longitude):
            values = [channel.latitude, channel.longitude, channel.elevation]
        return [round(float(value), 6) for value in values]

    def _error(self, cause: str) -> InputError:
        return InputError(self._source, f"station {self._code}: {cause}")


def _stated_angles(trace: Any, channel: Any, letter: str) -> tuple[float, float] | None:
    if channel and None not in (channel.azimuth, channel.dip):
        return float(channel.azimuth), float(channel.dip)
    header = trace.stats.get("sac", {})
    if "cmpaz" in header and "cmpinc" in header:
        return float(header["cmpaz"]), float(header["cmpinc"]) - 90  # from up, not from level
    return NOMINAL_ANGLES.get(letter)


def _sac_hypocentre(header: Any) -> HeaderHypocentre | None:
    lat, lon, depth, magnitude = (
        round(float(header.get(key, math.nan)), 4) for key in ("evla", "evlo", "evdp", "mag")
    )
    if not (abs(lat) <= 90 and abs(lon) <= 360 and math.isfinite(depth + magnitude)):
        return None
    return HeaderHypocentre(lat, lon, depth / 1000 if depth > 700 else depth, magnitude)
