"""Figures of records with their picks."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from yure_aggregator.estimation.location.hypocentre import Hypocentre
from yure_aggregator.estimation.traveltime.table import TravelTimes, travel_time_s
from yure_aggregator.geography import Floats, distance_km
from yure_aggregator.utc import format_time, parse_time
from yure_sim.records import spool
from yure_sim.records.levels import Levels
from yure_sim.records.record import COMPONENTS, Record
from yure_tools.report.common.drawing import FAINT, INK, PHASE_COLOURS, new_figure

_MOST_TRACES, _MOST_PANELS, _MOST_POINTS = 40, 8, 3000


def record_section(
    records: Sequence[Record], hypocentre: Hypocentre, refused: Sequence[dict], times: TravelTimes
) -> Figure:
    """Vertical and north traces by distance, with the picks and the model's arrival times."""
    h = hypocentre
    farthest_km = max(arrival.distance_km for arrival in h.arrivals)
    span_s = (-3.0, 1.15 * float(travel_time_s(times, "S", h.depth_km, farthest_km)) + 6)
    chosen = _spread(records, h, span_s, 1.05 * farthest_km)
    nearest_km = min((km for km, _ in chosen), default=0.0)
    height_km = max(farthest_km - nearest_km, 1.0) / max(len(chosen), 12) * 1.1
    distances_km = np.linspace(
        max(0.0, nearest_km - 2 * height_km), farthest_km + 2 * height_km, 100
    )
    at_km = {record.code: km for km, record in chosen}

    figure = new_figure(10, 6.4)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, row, title in zip(panels, (2, 0), ("Up", "North"), strict=True):
        for km, record in chosen:
            time_s, gal = _trace(record, row, h.origin_s, span_s)
            axes.plot(time_s, km + height_km * gal / _peak(gal), color=INK, lw=0.35)
        for phase, colour in PHASE_COLOURS.items():
            curve_s = travel_time_s(times, phase, h.depth_km, distances_km)
            axes.plot(
                curve_s,
                distances_km,
                color=colour,
                lw=0.7,
                alpha=0.6,
                label=f"{phase} in the model",
            )
            used = [a for a in h.arrivals if a.phase == phase and a.station in at_km]
            marks = [a.time_s - h.origin_s for a in used], [at_km[a.station] for a in used]
            axes.plot(*marks, "|", color=colour, ms=10, mew=1.8, label=f"{phase} picked")
        unused = [
            (parse_time(r["time"]) - h.origin_s, at_km[r["code"]])
            for r in refused
            if r["code"] in at_km
        ]
        axes.plot(*np.reshape(unused, (-1, 2)).T, "x", color="#e08a00", ms=5, label="Refused")
        axes.set(
            xlim=span_s, ylim=distances_km[[0, -1]], xlabel="Seconds since the origin", title=title
        )
    panels[0].set_ylabel("Epicentral distance, km")
    labelled_km = -np.inf
    for km, record in chosen:
        if km - labelled_km > np.ptp(distances_km) / 60:
            labelled_km = km
            panels[1].text(span_s[1], km, f" {record.code[:12]}", va="center", size=6)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    return figure


def record_panels(records: Sequence[Record]) -> Figure:
    """The three components of the strongest records, before any node has measured them."""
    peaks_gal = (max(Levels.of(row, r.rate_hz).peak for row in r.gal) for r in records)
    return station_panels(records, [{"picks": [], "pga_gal": gal} for gal in peaks_gal])


def station_panels(
    records: Sequence[Record], stations: Sequence[dict], names: Sequence[str] = COMPONENTS
) -> Figure:
    """The three components and the picks of the most strongly shaken STATIONs, one a record."""
    pairs = sorted(zip(records, stations, strict=True), key=lambda pair: -(pair[1]["pga_gal"] or 0))
    shown = pairs[:_MOST_PANELS]
    figure = new_figure(10, 0.6 + 1.7 * len(shown))
    for axes, (record, station) in zip(
        figure.subplots(len(shown), squeeze=False)[:, 0], shown, strict=True
    ):
        start_s = record.start_us / 1e6
        labels = names if record.azimuth_deg == 0 else ("h1", "h2", "ud")
        span_s = (0.0, record.end_us / 1e6 - start_s)
        traces = [_trace(record, row, start_s, span_s) for row in range(3)]
        scale = max(_peak(gal) for _, gal in traces)
        for row, (time_s, gal) in enumerate(traces):
            axes.plot(time_s, 0.7 * gal / scale - row, color=INK, lw=0.4)
        for pick in station["picks"]:
            at_s, colour = parse_time(pick["time"]) - start_s, PHASE_COLOURS[pick["phase"]]
            axes.axvline(at_s, color=colour, lw=0.9)
            axes.text(at_s, 0.45, f" {pick['phase']}", color=colour, size=8)
        axes.set_yticks([0, -1, -2], [name.upper() for name in labels])
        axes.set(xlim=span_s, ylim=(-2.8, 0.9))
        axes.set_title(f"{record.code}, from {format_time(start_s)}", loc="left", size=9)
        if station["pga_gal"] is not None:
            peaks = f"PGA {station['pga_gal']:.4g} gal"
            peaks += f", intensity {station['intensity']:.1f}" if "intensity" in station else ""
            axes.set_title(peaks, loc="right", size=9, color=FAINT)
    axes.set_xlabel("Seconds")
    if len(pairs) > len(shown):
        figure.suptitle(f"The {len(shown)} strongest of {len(pairs)} records")
    return figure


def _spread(
    records: Sequence[Record], h: Hypocentre, span_s: tuple[float, float], within_km: float
) -> list[tuple[float, Record]]:
    """Records that cover the span, thinned to an even spread in distance. Those that picked win."""
    picked = {arrival.station for arrival in h.arrivals}
    found = [
        (distance_km(h.lat, h.lon, record.station.lat, record.station.lon), record)
        for record in records
        if record.station
        and record.start_us / 1e6 < h.origin_s + span_s[1]
        and record.end_us / 1e6 > h.origin_s
    ]
    found = [pair for pair in found if pair[0] <= within_km]
    if len(found) > _MOST_TRACES:
        found.sort(key=lambda pair: pair[1].code in picked)
        width_km = max(within_km - min(km for km, _ in found), 1e-3) / _MOST_TRACES
        found = list({int(km / width_km): (km, record) for km, record in found}.values())
    return sorted(found, key=lambda pair: pair[0])


def _trace(
    record: Record, row: int, zero_s: float, span_s: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Times from `zero_s` and acceleration about its median. A long trace keeps its envelope."""
    lead_s = record.start_us / 1e6 - zero_s
    first, last = (max(0, round((edge_s - lead_s) * record.rate_hz)) for edge_s in span_s)
    gal = record.gal[row, first:last]
    time_s = lead_s + first / record.rate_hz
    stride = stride if (stride := 2 * len(gal) // _MOST_POINTS) > 2 else 1
    if stride > 1:
        spans = spool.spans(len(gal) // stride * stride, stride)
        bins = (gal[span].reshape(-1, stride) for span in spans)
        gal = np.vstack([np.column_stack([b.min(axis=1), b.max(axis=1)]) for b in bins]).ravel()
    known = np.isfinite(gal)
    middle = gal.reshape(-1, 2).mean(axis=1)[known[::2] & known[1::2]] if stride > 1 else gal[known]
    gal = np.where(known, gal - (np.median(middle) if len(middle) else 0.0), np.nan)
    index = np.arange(len(gal)) // 2 * stride if stride > 1 else np.arange(len(gal))
    return time_s + index / record.rate_hz, gal


def _peak(gal: Floats) -> float:
    return float(np.abs(gal[np.isfinite(gal)]).max(initial=1e-12))
