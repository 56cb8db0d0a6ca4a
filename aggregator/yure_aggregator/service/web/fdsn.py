"""The FDSN event service, version 1.2."""

import math
from collections.abc import Callable, Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from yure_aggregator.gazetteer.towns import place_names
from yure_aggregator.geography import EARTH_RADIUS_KM, distance_km
from yure_aggregator.service.web.context import Settings
from yure_aggregator.service.web.settings import WebSettings
from yure_aggregator.store import catalogues, history
from yure_aggregator.store.store import Store
from yure_aggregator.utc import format_time, parse_time

router = APIRouter(tags=["FDSN"])
_VERSION = "1.2.0"
_MOST_EVENTS, _MOST_DETAILED = 2000, 50
_HEADINGS = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|"
    "Magnitude|MagAuthor|EventLocationName"
)


def _time(text: str) -> str:
    return format_time(parse_time(text if "T" in text else f"{text}T00:00:00"))


def _within(kind: type, lowest: float, highest: float) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        if not lowest <= (value := kind(text)) <= highest:
            raise ValueError
        return value

    return read


def _one_of(**choices: Any) -> Callable[[str], Any]:
    return lambda text: choices[text.lower()]


_LAT, _LON = ("double", _within(float, -90, 90)), ("double", _within(float, -180, 180))
_NUMBER, _RADIUS = ("double", _within(float, -1e4, 1e4)), ("double", _within(float, 0, 180))
_COUNT, _FLAG = ("int", _within(int, 1, 10**9)), ("boolean", _one_of(true=True, false=False))
_TIME, _TEXT = ("dateTime", _time), ("string", str)
# By parameter: its short name, its type and its reader, and the store's filter if one serves.
_PARAMETERS: dict[str, tuple] = {
    "starttime": ("start", *_TIME, "start"),
    "endtime": ("end", *_TIME, "end"),
    "minlatitude": ("minlat", *_LAT, "south"),
    "maxlatitude": ("maxlat", *_LAT, "north"),
    "minlongitude": ("minlon", *_LON, None),
    "maxlongitude": ("maxlon", *_LON, None),
    "latitude": ("lat", *_LAT, None),
    "longitude": ("lon", *_LON, None),
    "minradius": (None, *_RADIUS, None),
    "maxradius": (None, *_RADIUS, None),
    "mindepth": (None, *_NUMBER, "least_depth_km"),
    "maxdepth": (None, *_NUMBER, "most_depth_km"),
    "minmagnitude": ("minmag", *_NUMBER, "least_magnitude"),
    "maxmagnitude": ("maxmag", *_NUMBER, "most_magnitude"),
    "includeallorigins": (None, *_FLAG, None),
    "includeallmagnitudes": (None, *_FLAG, None),
    "includearrivals": (None, *_FLAG, None),
    "eventid": (None, *_TEXT, "id"),
    "limit": (None, *_COUNT, None),
    "offset": (None, *_COUNT, None),
    "orderby": (None, "string", _one_of(**{name: name for name in history.ORDERS}), None),
    "updatedafter": (None, *_TIME, "updated_after"),
    "format": (None, "string", _one_of(xml="xml", text="text"), None),
    "nodata": (None, "int", _one_of(**{"204": 204, "404": 404}), None),
}
_FULL_NAMES = {short or name: name for name, (short, *_) in _PARAMETERS.items()}


@router.get("/query", response_class=Response)
def query(request: Request, web: Settings) -> Response:
    """application.wadl lists the parameters. A withdrawn event is given only by its id."""
    asked = {}
    for key, text in request.query_params.items():
        name = _FULL_NAMES.get(key, key)
        try:
            asked[name] = _PARAMETERS[name][2](text)
        except (KeyError, ValueError, OverflowError):
            cause = "cannot have that value" if name in _PARAMETERS else "is not supported"
            return _error(400, "Bad Request", f"{name[:40]} {cause}")
    with Store(web.store) as store:
        chosen = _select(store, web, asked)
        every_version = asked.get("includeallorigins") or asked.get("includeallmagnitudes")
        most = _MOST_DETAILED if every_version or asked.get("includearrivals") else _MOST_EVENTS
        if len(chosen) > most:
            return _error(413, "Request Entity Too Large", f"ask for at most {most} events")
        events = [
            {key: value for key, value in event.items() if key != "arrivals" or wants_arrivals}
            for each in chosen
            for number in range(1 if every_version else each["version"], each["version"] + 1)
            for wants_arrivals in [asked.get("includearrivals") and number == each["version"]]
            if (event := history.version(store, web.run, each["id"], number))
        ]
    if not events:
        is_error = asked.get("nodata") == 404
        return _error(404, "Not Found", "no event") if is_error else Response(None, 204)
    if asked.get("format") == "text":
        latest = {event["id"]: event for event in events}.values()
        return PlainTextResponse("".join(f"{line}\n" for line in (_HEADINGS, *map(_row, latest))))
    return Response(catalogues.to_quakeml(events), media_type="application/xml")


def _select(store: Store, web: WebSettings, asked: Mapping[str, Any]) -> list[dict]:
    filters = {_PARAMETERS[name][3]: value for name, value in asked.items() if _PARAMETERS[name][3]}
    filters["withdrawn"] = None if "eventid" in asked else False
    west, east = asked.get("minlongitude", -180), asked.get("maxlongitude", 180)
    centre = asked.get("latitude", 0), asked.get("longitude", 0)

    def is_in_place(event: dict) -> bool:
        away_km = distance_km(*centre, event["lat"], event["lon"])
        away_deg = min(math.degrees(away_km / EARTH_RADIUS_KM), 180)
        between = (event["lon"] - west) % 360 <= east - west + (0 if west <= east else 360)
        return between and asked.get("minradius", 0) <= away_deg <= asked.get("maxradius", 180)

    rows = history.summaries(store, web.run, filters, asked.get("orderby", "time"))
    return list(filter(is_in_place, rows))[asked.get("offset", 1) - 1 :][: asked.get("limit")]


def _row(event: dict) -> str:
    kind = catalogues.MAGNITUDE_TYPES.get(event["magnitude_method"])
    place = (event["origin_time"][:-1], event["lat"], event["lon"], event["depth_km"])
    note = "EXERCISE" if event["exercise"] else place_names(event["lat"], event["lon"])["place"]
    provenance = ("Yure", "Yure", "Yure", event["id"])  # author, catalogue, contributor, its id
    cells = (event["id"], *place, *provenance, kind, event["magnitude"], "Yure", note)
    return "|".join("" if cell is None else str(cell) for cell in cells)


def _error(status: int, name: str, cause: str) -> Response:
    return PlainTextResponse(
        f"Error {status}: {name}\n\n{cause}\n\nService version:\n{_VERSION}\n", status
    )


@router.get("/version", response_class=PlainTextResponse)
def version() -> str:
    return _VERSION


@router.get("/catalogs", response_class=Response)
def catalogs() -> Response:
    return Response("<Catalogs><Catalog>Yure</Catalog></Catalogs>", media_type="application/xml")


@router.get("/contributors", response_class=Response)
def contributors() -> Response:
    text = "<Contributors><Contributor>Yure</Contributor></Contributors>"
    return Response(text, media_type="application/xml")


@router.get("/application.wadl", response_class=Response)
def wadl(request: Request) -> Response:
    spaces = {
        "xmlns": "http://wadl.dev.java.net/2009/02",
        "xmlns:xs": "http://www.w3.org/2001/XMLSchema",
    }
    root = Element("application", spaces)
    resources = SubElement(root, "resources", base=f"{request.base_url}fdsnws/event/1")
    resource = SubElement(resources, "resource", path="query")
    method = SubElement(resource, "method", id="query", name="GET")
    parameters = SubElement(method, "request")
    for name, (_, kind, *_) in _PARAMETERS.items():
        SubElement(parameters, "param", name=name, style="query", type=f"xs:{kind}")
    return Response(tostring(root, "UTF-8", xml_declaration=True), media_type="application/xml")
