"""The rules for issuing, updating and cancelling a site's alert. See docs/guides/alerts.md."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Any

from yure_aggregator.config import Site
from yure_aggregator.estimation.engine.solution import Solution
from yure_aggregator.estimation.forecast.forecast import SiteForecast
from yure_aggregator.estimation.groundmotion import mercalli
from yure_aggregator.estimation.magnitude.duration import rupture_duration_s
from yure_aggregator.gazetteer.towns import place_names
from yure_aggregator.utc import format_time, parse_time
from yure_shared import intensity, messages

Alert = dict[str, Any]
# A station is *timely* if its pick arrived within this time of the onset. Alerts need several.
_TIMELY_MS = 15_000
# A site is not warned once S passed it longer ago than this, plus the length of the rupture.
_PASSED_S = 20.0
# An alert is updated when the intensity changes class or moves by the first value. It is cancelled
# when its rule would not be met even for a threshold lower by the second.
_UPDATE_STEP, _CANCEL_MARGIN = 0.5, 0.5
_LIFE_S, _LATE_S = 180.0, 0.25


class Alerter:
    """Give it each pick with `note`, and each version of a solution with `update`."""

    def __init__(self, sites: Sequence[Site], earlier: Iterable[Alert] = ()) -> None:
        self._sites = {site.name: site for site in sites}
        self._timely: dict[tuple[str, int], None] = {}
        self._latest = {each["id"]: each for each in sorted(earlier, key=lambda a: a["sequence"])}

    def note(self, pick: dict, received_ms: int) -> None:
        if self._sites and abs(received_ms - pick["time"]) <= _TIMELY_MS:
            self._timely[pick["station"], pick["time"]] = None

    def forget_before(self, time_ms: int) -> None:
        self._timely = {key: None for key in self._timely if key[1] >= time_ms}
        kept = self._latest.items()
        self._latest = {name: a for name, a in kept if 1000 * parse_time(a["sent"]) >= time_ms}

    def update(self, solution: Solution, now_s: float) -> list[Alert]:
        if not self._sites:
            return []
        forecast, forecasts = solution.forecast, {}
        if forecast and forecast.is_corroborated:
            forecasts = {each.code: each for each in forecast.sites}
        timely = {
            arrival.station
            for arrival in solution.hypocentre.arrivals
            if (arrival.station, round(1000 * arrival.time_s)) in self._timely
        }
        alerts = []
        for site in self._sites.values():
            name = f"{solution.id}-{zlib.crc32(site.name.encode()):08x}"
            last, expected = self._latest.get(name), forecasts.get(site.name)
            if last and last["status"] != "cancelled":
                status = _change(site, last, solution, expected, now_s)
            else:
                is_due = expected and _is_due(site, solution, expected, len(timely), now_s)
                status = "issued" if is_due else None
            if status:
                self._latest[name] = _alert(name, status, site, last, solution, expected, now_s)
                alerts.append(self._latest[name])
        return alerts


def as_of(message: dict, now_s: float) -> dict:
    """An alert that goes out later than it was `sent`, with the seconds that are left by now."""
    if not message.get("s_wave_time") or (delay_s := now_s - parse_time(message["sent"])) < _LATE_S:
        return message
    left_s = parse_time(message["s_wave_time"]) - now_s
    return message | {"seconds_until_s": round(left_s, 1), "delay_s": round(delay_s, 1)}


def _chance(site: Site, expected: SiteForecast, lower_by: float = 0.0) -> float:
    """That the site reaches its rule's level, or one lower by so much JMA intensity."""
    level_sigma = 0.0 if site.mercalli is None else mercalli.jma_sigma_at_mmi(site.mercalli)
    return expected.probability_of(site.intensity - lower_by, level_sigma)


def _is_due(
    site: Site, solution: Solution, expected: SiteForecast, timely_stations: int, now_s: float
) -> bool:
    magnitude = solution.magnitude.value if solution.magnitude else 0.0
    passed_s = now_s - solution.hypocentre.origin_s - expected.s_travel_s
    return (
        _chance(site, expected) >= site.probability
        and not solution.in_doubt
        and timely_stations >= site.least_stations
        and passed_s <= _PASSED_S + rupture_duration_s(magnitude)
    )


def _change(
    site: Site, last: Alert, solution: Solution, expected: SiteForecast | None, now_s: float
) -> str | None:
    if solution.withdrawn:
        return "cancelled"
    if expected is None or now_s > parse_time(last["expires"]):
        return None
    if _chance(site, expected, _CANCEL_MARGIN) < min(site.probability, 0.5):
        return "cancelled"
    has_changed = (
        intensity.class_of(expected.intensity) != last["intensity_class"]
        or abs(expected.intensity - last["intensity"]) >= _UPDATE_STEP
    )
    if site.mercalli is not None:
        has_changed |= mercalli.mmi_class(expected.mercalli) != last.get("mercalli_class")
    return "updated" if has_changed else None


def _alert(
    name: str,
    status: str,
    site: Site,
    last: Alert | None,
    solution: Solution,
    expected: SiteForecast | None,
    now_s: float,
) -> Alert:
    h, size = solution.hypocentre, solution.magnitude
    level = mmi = probability = None
    if expected and status != "cancelled":
        level, mmi = expected.intensity, expected.mercalli
        probability = round(_chance(site, expected), 2)
    s_wave_s = h.origin_s + expected.s_travel_s if expected else None
    return {
        "v": messages.VERSION,
        "type": "alert",
        "id": name,
        "sequence": last["sequence"] + 1 if last else 1,
        "status": status,
        "exercise": solution.exercise,
        "sent": format_time(now_s),
        "earlier_sent": [*last["earlier_sent"], last["sent"]] if last else [],
        "expires": format_time(max(now_s, s_wave_s or now_s) + _LIFE_S),
        "site": site.name,
        "site_lat": site.lat,
        "site_lon": site.lon,
        "intensity": level,
        "intensity_class": None if level is None else intensity.class_of(level),
        "mercalli": mmi,
        "mercalli_class": None if mmi is None else mercalli.mmi_class(mmi),
        "rule_intensity": site.intensity,
        "rule_mercalli": site.mercalli,
        "probability": probability,
        "s_wave_time": None if s_wave_s is None else format_time(s_wave_s),
        "seconds_until_s": None if s_wave_s is None else round(s_wave_s - now_s, 1),
        "event": solution.id,
        "origin_time": format_time(h.origin_s),
        "lat": round(h.lat, 3),
        "lon": round(h.lon, 3),
        **place_names(h.lat, h.lon),
        "depth_km": round(h.depth_km),
        "magnitude": size and round(size.value, 1),
        "n_stations": h.n_stations,
    }
