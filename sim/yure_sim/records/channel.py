"""One component as a file gives it, and the joining of components into records."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats, Station
from yure_sim.records.choice import ON_A_STRUCTURE, is_in_a_structure
from yure_sim.records.cleaning import clean
from yure_sim.records.directions import Axis
from yure_sim.records.hints import Hints
from yure_sim.records.record import HeaderHypocentre, Provenance, Record
from yure_sim.records.time_axis import Piece, lay_out

_SQUARE_DEG = 5.0


class NotAccelerationError(InputError):
    """A velocity, a displacement or a spectrum, such as agencies put beside each accelerogram."""


@dataclass(frozen=True, eq=False)
class Channel:
    """`axis` may be an azimuth in degrees. A `start_us` of None is unknown.

    Channels of one code make a record if they have the same `batch`.
    """

    source: str
    code: str
    batch: object
    axis: Axis | float
    start_us: int | None
    rate_hz: float
    gal: Floats
    station: Station | None = None
    header: HeaderHypocentre | None = None
    #: Whether its agency always writes three, so that one missing is a file lost.
    needs_all: bool = False
    #: What its file was in, and where its header says that the sensor stands.
    units: str = "gal"
    location: str = ""
    #: If so, `gal` still holds cm/s.
    is_velocity: bool = False
    notes: tuple[str, ...] = ()
    format: str = ""

    @property
    def is_vertical(self) -> bool:
        return self.axis in (Axis.UP, Axis.DOWN)


def assemble(channels: Sequence[Channel], hints: Hints) -> Iterator[Record | InputError]:
    """A building's upper channels are passed over if it has any on the ground."""
    groups: dict[tuple, list[Channel]] = defaultdict(list)
    grounded = {each.code for each in channels if not is_in_a_structure(each.location)}
    for channel in channels:
        if channel.code not in grounded or not is_in_a_structure(channel.location):
            groups[channel.code, channel.batch].append(channel)
    for group in groups.values():
        try:
            yield _record(group, hints)
        except InputError as error:
            yield error


def _record(group: list[Channel], hints: Hints) -> Record:
    first, notes = group[0], [note for channel in group for note in channel.notes]
    level = [channel for channel in group if not channel.is_vertical]
    rows, azimuth_deg = _horizontals(level)
    up = next((channel for channel in group if channel.is_vertical), None)
    rows.append(up and (replace(up, gal=-up.gal) if up.axis is Axis.DOWN else up))
    found = [row for row in rows if row]
    names = ("NS", "EW", "UD") if azimuth_deg == 0 else ("H1", "H2", "UD")
    if missing := ", ".join(name for name, row in zip(names, rows, strict=True) if not row):
        if first.needs_all:
            raise InputError(first.source, f"station {first.code}: missing component {missing}")
        notes.append(f"it has no {missing}, so its peaks and intensity may read low")
    if len(group) > len(found) and not first.needs_all:
        notes.append(f"of its {len(group)} channels, only the first of each direction is used")
    if len({row.is_velocity for row in found}) > 1:
        raise InputError(first.source, f"station {first.code}: its components differ in unit")
    if is_in_a_structure(first.location):
        notes.append(ON_A_STRUCTURE)
    is_timed = all(row.start_us is not None for row in found)
    pieces = [
        [Piece((row.start_us if is_timed else hints.start_us) or 0, row.rate_hz, row.gal)]
        for row in found
    ]
    used = [name for name, row in zip(names, rows, strict=True) if row]
    laid = lay_out(pieces, used, first.source)
    cleaned = clean(laid.rows, laid.rate_hz, used)
    gal = np.zeros((3, laid.rows.shape[1]))
    gal[[row is not None for row in rows]] = laid.rows
    units = first.units if " " in first.units else f"{first.units}, by its header"
    record = Record(
        first.code,
        laid.start_us,
        laid.rate_hz,
        gal,
        next((row.station for row in found if row.station), None),
        first.source,
        first.header,
        azimuth_deg=azimuth_deg,
        is_timed=is_timed or hints.start_us is not None,
        notes=tuple(dict.fromkeys((*notes, *laid.notes, *cleaned.notes))),
        clipped_at_s=cleaned.clipped_at_s,
        provenance=Provenance(first.format, units, tuple(used)),
    )
    return record.differentiated() if first.is_velocity else record


def _horizontals(level: list[Channel]) -> tuple[list[Channel | None], float | None]:
    """Two at right angles, the second clockwise of the first, and the first's azimuth.

    They are only swapped and flipped, so that each keeps the peak that its agency published.
    """
    rows: list[Channel | None] = [None, None]
    if not level:
        return rows, 0.0
    if isinstance(level[0].axis, Axis):
        return [next((c for c in level if c.axis is a), None) for a in (Axis.H1, Axis.H2)], None
    azimuth_deg = (level[0].axis + 45) % 90 - 45
    for channel in reversed(level):
        turn_deg = math.nan if isinstance(channel.axis, Axis) else channel.axis - azimuth_deg
        if abs((turn_deg + 45) % 90 - 45) <= _SQUARE_DEG:
            quarters = round(turn_deg / 90) % 4
            rows[quarters % 2] = replace(channel, gal=-channel.gal) if quarters > 1 else channel
    return rows, azimuth_deg
