"""The ASCII of the Engineering Strong-Motion database, ITACA and TADAS: one component a file."""

import math
import re
from collections.abc import Iterator

from yure_sim.records.agencies import cards
from yure_sim.records.channel import Channel, NotAccelerationError
from yure_sim.records.directions import axis_of
from yure_sim.records.record import placed_at

NAME = "ESM"
_FIELD = re.compile(r"^([A-Z][\w/^]+):(.*)\n", re.M)


def detect(head: str) -> bool:
    return bool(re.match(r"(AAD_.*\n)*EVENT_NAME:", head))


def parse(text: str, source: str) -> Iterator[Channel]:
    found = list(_FIELD.finditer(text[:30_000]))
    fields = {match[1]: match[2].strip() for match in found}
    if fields["DATA_TYPE"].upper() != "ACCELERATION":
        raise NotAccelerationError(source, "is no accelerogram; give the ACC file")
    gal = cards.free_numbers(text[found[-1].end() :], int(fields["NDATA"]))
    stamp = fields.get("DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS", "")
    when = re.fullmatch(r"(\d{4})\D?(\d\d)\D?(\d\d)\D(\d\d):?(\d\d):?(\d\d[.\d]*)", stamp)
    names = ("LATITUDE_DEGREE", "LONGITUDE_DEGREE", "ELEVATION_M")
    place = [float(fields.get(f"STATION_{name}") or math.nan) for name in names]
    code, stream = fields["STATION_CODE"], fields["STREAM"]
    yield Channel(
        source,
        code,
        (stream[:2], *map(fields.get, ("EVENT_ID", "NETWORK", "LOCATION", "BASELINE_CORRECTION"))),
        axis_of({"2": "H1", "3": "H2", "U": "U"}.get(stream[-1], stream)),
        cards.utc_us(*map(float, when.groups())) if when else None,
        cards.rate_of(float(fields["SAMPLING_INTERVAL_S"])),
        gal * cards.gal_in(fields["UNITS"]),
        placed_at(code, *place),
        units=fields["UNITS"],
    )
