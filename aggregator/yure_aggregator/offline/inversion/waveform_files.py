"""An inversion's waveforms: a table of time,ns,ew,ud for each station."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import fft, interpolate

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats
from yure_aggregator.offline.greens.frequencies import butterworth
from yure_aggregator.offline.inversion.case import Case
from yure_aggregator.offline.inversion.radiation import Site
from yure_aggregator.tables.table import read_rows
from yure_aggregator.tables.text import read_text
from yure_aggregator.utc import parse_time

COMPONENTS = ("ns", "ew", "ud")
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
_LEAST_SAMPLES_A_PERIOD = 4


def format_waveforms(times_s: Floats, values: Floats, units: str) -> str:
    """`values` is by component and time."""
    rows = (
        ",".join([f"{row[0]:.4f}", *(f"{x:.6g}" for x in row[1:])])
        for row in np.c_[times_s, values.T]
    )
    return "\n".join([f"# units: {units}", ",".join(("time", *COMPONENTS)), *rows, ""])


def band_passed(
    values: Floats, dt_s: float, band_hz: tuple[float, float], integrals: int = 0
) -> Floats:
    """Filter along the last axis as the synthetics are filtered. The signal must start at rest."""
    count = fft.next_fast_len(2 * values.shape[-1], real=True)
    damping = 7 / (count * dt_s)
    fading = np.exp(-damping * dt_s * np.arange(values.shape[-1]))
    omega = 2 * np.pi * fft.rfftfreq(count, dt_s) - 1j * damping
    response = butterworth(omega, *band_hz) / (1j * omega) ** integrals
    return (
        fft.irfft(fft.rfft(values * fading, count) * response, count)[..., : len(fading)] / fading
    )


def read_waveforms(
    folder: Path, case: Case, sites: Sequence[Site], times_s: Floats
) -> tuple[Floats, list[str]]:
    """By trace and time, filtered and in SI units; and warnings."""
    traces = []
    rates: dict[str, str] = {}
    for site in sites:
        path = folder / f"{site.code}.csv"
        if path.parent != folder:
            raise InputError(folder, f"the code {site.code!r} cannot name a file")
        own_s, values = _read(path, case)
        dt_s = (own_s[-1] - own_s[0]) / (len(own_s) - 1)
        if np.abs(own_s - own_s[0] - dt_s * np.arange(len(own_s))).max() > 0.1 * dt_s:
            raise InputError(path, "its samples are not evenly spaced in time")
        if (least_hz := _LEAST_SAMPLES_A_PERIOD * site.band_hz[1]) * dt_s > 1.001:
            need = f"a band to {site.band_hz[1]:g} Hz needs {least_hz:g}"
            raise InputError(path, f"its rate is {1 / dt_s:.3g} Hz, and {need}")
        if own_s[0] > times_s[0] + dt_s or own_s[-1] < times_s[-1] - dt_s:
            raise InputError(
                path,
                f"it runs from {own_s[0]:,.1f} to {own_s[-1]:,.1f} s after the origin, and "
                f"data.window_s from {times_s[0]:g} to {times_s[-1]:g}; check that, and "
                "hypocentre.time",
            )
        values = values if case.data.filtered else band_passed(values, dt_s, site.band_hz)
        traces.append(interpolate.make_interp_spline(own_s, values, 5, axis=1)(times_s))
        rates.setdefault(f"{1 / dt_s:.4g} Hz", site.code)
    named = ", ".join(f"{rate} at {code}" for rate, code in rates.items())
    return np.vstack(traces), [f"the rates differ, and are resampled: {named}"] * (len(rates) > 1)


def _read(path: Path, case: Case) -> tuple[Floats, Floats]:
    """Times from the origin, and values by component. A component that is all blank is zero."""
    text, names = read_text(path), COMPONENTS if case.kind == "3d" else COMPONENTS[:1]
    rows = list(read_rows(text, path, ("time", *names)))
    if len(rows) < 8:
        raise InputError(path, "has fewer than eight samples")
    said = {rows[0].units[name] for name in names if name in rows[0].units}
    said |= set(re.findall(r"^\W*units: *([^\s,;\"]+)", text, re.I))
    if len(said) > 1:
        raise InputError(path, f"it gives several units: {', '.join(sorted(said))}")
    stated = said.pop() if said else None
    suffix, given = "/s" * (case.data.quantity == "velocity"), case.data.units
    if stated and given and stated != given:
        raise InputError(path, f"its units are {stated}, and data.units is {given}")
    units, known = stated or given, {name + suffix: m for name, m in _METRES.items()}
    if units not in known:
        lack = f"its units are {units}" if units else "it has no units; set data.units"
        raise InputError(path, f"{lack}. Those of {case.data.quantity} are {', '.join(known)}")
    times_s = np.array([row.time_s("time") for row in rows])
    if case.hypocentre.time and abs(times_s[0]) > 1e6:
        times_s -= parse_time(case.hypocentre.time)
    used = [name for name in names if not all(row.is_blank(name) for row in rows)]
    values = [[row.number(name) if name in used else 0.0 for row in rows] for name in names]
    return times_s, known[units] * np.array(values)
