"""Records' engineering measures, as rows of a table and as a figure of their spectra."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from yure_aggregator.utc import format_time
from yure_sim.records.engineering import DAMPING, PERIODS_S, engineering_measures
from yure_sim.records.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COMPONENTS, _MOST_NAMED = ("h1", "h2", "ud"), 8


def row_of(record: Record, station: dict[str, Any]) -> dict[str, Any]:
    """From a record and its STATION object. See docs/reference/commands.md."""
    measures = engineering_measures(record)
    row = {"code": record.code, "start_time": format_time(record.start_us / 1e6)}
    row |= {key: station[key] for key in ("lat", "lon", "pga_gal", "pgv_cms", "jma_intensity")}
    numbers = {"pga_rotd50_gal": measures.pga_rotd50_gal, "si_cms": measures.si_cms}
    for name, unit, values in (
        ("arias", "ms", measures.arias_ms),
        ("duration_5_95", "s", measures.duration_s),
        ("cav", "cms", measures.cav_cms),
    ):
        numbers[f"{name}_{unit}"] = (values[0] + values[1]) / 2
        numbers |= {f"{name}_{c}_{unit}": v for c, v in zip(_COMPONENTS, values, strict=True)}
    numbers |= {f"pga_{c}_gal": v for c, v in zip(_COMPONENTS, measures.pga_gal, strict=True)}
    for kind, spectrum in measures.spectra_gal.items():
        numbers |= {_column(kind, s): gal for s, gal in zip(PERIODS_S, spectrum, strict=True)}
    flags = [flag for flag in ("clipped", "damaged", "tilted") if station[flag]]
    return (
        row
        | {
            key: None if math.isnan(value) else float(f"{value:.5g}")
            for key, value in numbers.items()
        }
        | {"h1_azimuth_deg": record.azimuth_deg, "notes": "; ".join([*flags, *record.notes])}
    )


def spectra_figure(rows: Sequence[dict[str, Any]]) -> "Figure":
    """Every record's RotD50, with the strongest named. A lone horizontal stands in for it."""
    from yure_tools.report.common.drawing import FAINT, new_figure

    figure = new_figure(8, 5)
    axes = figure.subplots()
    for k, row in enumerate(sorted(rows, key=lambda row: -(row["pga_gal"] or 0))):
        kinds = (kind for kind in ("rotd50", *_COMPONENTS) if row[_column(kind, 1.0)])
        if kind := next(kinds, None):
            gal = np.array([row[_column(kind, s)] for s in PERIODS_S], float)
            label = row["code"] + f", {kind.upper()} alone" * (kind != "rotd50")
            style = (
                {"label": label} if k < _MOST_NAMED else {"color": FAINT, "lw": 0.4, "zorder": 0}
            )
            axes.loglog(PERIODS_S, gal, **style)
    axes.set(xlabel="Period, s", ylabel="Pseudo-spectral acceleration, gal")
    axes.set_title(f"Response spectra: RotD50, at {DAMPING:.0%} damping")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter("{x:g}")
    if axes.lines:
        figure.legend(loc="outside right upper", frameon=False)
    return figure


def _column(kind: str, period_s: float) -> str:
    return f"sa_{kind}_{period_s:g}s_gal"
