"""Figures of a computed rupture."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from yure_aggregator.gazetteer.towns import COMPASS_POINTS
from yure_aggregator.geography import Floats
from yure_aggregator.offline.rupture.ground import Ground
from yure_aggregator.offline.rupture.history import SlipHistory
from yure_aggregator.offline.rupture.job import Job
from yure_aggregator.offline.rupture.solve import Rupture
from yure_tools.report.common.drawing import INK, film, new_figure, save

_FRAMES = 40


def draw_all(name: str, job: Job, found: Rupture, field: dict[str, Floats], out: Path) -> list[str]:
    """Draw every figure into `out`, and return the files' names."""
    made = {"rupture.png": overview(found, name), "slip_rate.png": receivers(found, job.dt_s)}
    if ground := job.case.section():
        made["wavefield.png"] = snapshots(ground, *field.values())
    for file_name, figure in made.items():
        save(figure, out / file_name)
    animate(found.history, out / "rupture.gif")
    return [*made, "rupture.gif"]


def fault_panel(
    axes: Axes, history: SlipHistory, values: Floats, label: str, colours: str = "magma_r"
) -> None:
    """Values by cell: a map in 3-D, and a profile in 2-D."""
    x_km, y_km = history.x_m / 1000, history.y_m / 1000
    if history.kind != "3d":
        axes.plot(x_km, values[:, 0], color=INK)
        axes.set(xlabel="Along the fault, km", title=label)
        return
    top = np.nanpercentile(np.abs(values), 99.8) if np.isfinite(values).any() else 1.0
    bottom = -top if colours == "RdBu_r" else 0
    mesh = axes.pcolormesh(x_km, y_km, values.T, cmap=colours, vmin=bottom, vmax=top or 1)
    axes.figure.colorbar(mesh, ax=axes, shrink=0.85, pad=0.02)
    axes.set(xlabel="Along the strike, km", ylabel="Down the dip, km", title=label, aspect=1)
    axes.invert_yaxis()
    ends = (COMPASS_POINTS[round(history.strike_deg / 45 + turn) % 8] for turn in (4, 0))
    axes.set_xlabel("← {}      Along the strike, km      {} →".format(*ends))
    if sine := math.sin(math.radians(history.dip_deg)):
        top_km, half_km = history.top_m / 1000, history.size_m[1] / 2000
        depths_km = MaxNLocator(5).tick_values(top_km, top_km + 2 * half_km * sine)
        ticks = {(km - top_km) / sine - half_km: f"{km:g}" for km in depths_km}
        ticks = {y: text for y, text in ticks.items() if abs(y) < 1.001 * half_km}
        axes.set_yticks(list(ticks), list(ticks.values()))
        axes.set_ylabel("Depth, km")


def front_contours(axes: Axes, history: SlipHistory) -> None:
    times_s = history.rupture_time_s
    if np.isfinite(times_s).any() and np.nanmax(times_s) > np.nanmin(times_s):
        km = history.x_m / 1000, history.y_m / 1000
        lines = axes.contour(*km, times_s.T, 10, colors="#17a2b8", linewidths=0.7)
        axes.clabel(lines, fmt="%g s", fontsize=7)


def rate_in_time(axes: Axes, history: SlipHistory, title: str = "Slip rate, m/s") -> None:
    """Draw a 2-D rupture's slip rate by position and time."""
    rate_ms, x_km = history.speeds_ms()[:, :, 0], history.x_m / 1000
    middles_s, top = (history.time_s[1:] + history.time_s[:-1]) / 2, np.percentile(rate_ms, 99.7)
    mesh = axes.pcolormesh(x_km, middles_s, rate_ms, cmap="magma_r", vmin=0, vmax=top or 1)
    axes.figure.colorbar(mesh, ax=axes, pad=0.02)
    axes.plot(x_km, history.rupture_time_s[:, 0], color="#17a2b8", lw=0.7)
    axes.set(xlabel="Along the fault, km", ylabel="Seconds", title=title)


def panels_for(history: SlipHistory, rows: int) -> tuple[Figure, list[Axes]]:
    """A figure with two columns of panels, as tall as the fault's shape needs."""
    shape = len(history.y_m) / len(history.x_m) if history.kind == "3d" else 0.65
    figure = new_figure(10, rows * (3.8 * min(max(shape, 0.25), 1.1) + 0.9))
    return figure, list(figure.subplots(rows, 2).flat)


def overview(rupture: Rupture, name: str) -> Figure:
    history = rupture.history
    figure, (front, *others) = panels_for(history, 2)
    if history.kind == "3d":
        fault_panel(front, history, history.rupture_time_s, "Rupture time, s", "Greys")
        front_contours(front, history)
    else:
        rate_in_time(front, history, "Slip rate in m/s, and the front")
    fault_panel(others[0], history, rupture.slip_m, "Slip, m")
    fault_panel(others[1], history, rupture.peak_rate_ms, "Peak slip rate, m/s")
    fault_panel(others[2], history, rupture.stress_drop_pa / 1e6, "Stress drop, MPa", "RdBu_r")
    figure.suptitle(f"{name}, computed with cells of {history.cell_m:g} m")
    return figure


def receivers(rupture: Rupture, dt_s: float) -> Figure:
    figure, time_s = new_figure(9, 7), dt_s * np.arange(0.5, len(rupture.receivers))
    panels = figure.subplots(3, sharex=True)
    rows = (1, 1, "Slip rate, m/s"), (0, 1, "Slip, m"), (2, 1e-6, "Shear traction, MPa")
    width = 2 if rupture.history.kind == "3d" else 1
    labels = [", ".join(f"{m / 1000:g}" for m in at[:width]) for at in rupture.receivers_m]
    for axes, (row, scale, label) in zip(panels, rows, strict=True):
        lines = axes.plot(time_s, scale * rupture.receivers[:, row], lw=0.9)
        axes.set(ylabel=label, xlim=(0, time_s[-1]))
    panels[0].legend(lines[:12], labels[:12], title="At km", frameon=False, ncols=2)
    panels[-1].set_xlabel("Seconds")
    return figure


def animate(history: SlipHistory, path: Path) -> None:
    """The slip rate as a GIF, for as long as the fault is slipping."""
    rate_ms, figure = history.speeds_ms(), new_figure(7, 4)
    means = rate_ms.mean(axis=(1, 2))
    last, axes = np.flatnonzero(means >= 0.01 * means.max())[-1], figure.subplots()
    fault_panel(axes, history, rate_ms.max(axis=0), "Slip rate, m/s, at 0 s")
    if history.kind != "3d":
        axes.set_ylim(0, 1.05 * rate_ms.max() or 1)

    def show(k: int) -> None:
        if history.kind == "3d":
            axes.collections[0].set_array(rate_ms[k].T)
        else:
            axes.lines[0].set_ydata(rate_ms[k, :, 0])
        axes.set_title(f"Slip rate, m/s, at {history.time_s[k + 1]:.3g} s")

    film(figure, show, np.unique(np.linspace(0, last, _FRAMES).round().astype(int)), path)


def snapshots(
    ground: Ground, x_m: Floats, z_m: Floats, velocity_ms: Floats, times_s: Floats
) -> Figure:
    height = 3.1 * np.clip(np.ptp(z_m) / np.ptp(x_m), 0.3, 1.4) + 0.5
    figure, top = new_figure(10.5, 2 * height), np.percentile(np.abs(velocity_ms), 99.5) or 1
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    for axes, field, time_s in zip(panels.flat, velocity_ms, times_s, strict=False):
        mesh = axes.pcolormesh(x_m / 1000, z_m / 1000, field, cmap="RdBu_r", vmin=-top, vmax=top)
        ends_km = ground.place_m(np.array([0, ground.cells * ground.cell_m])) / 1000
        axes.plot(*ends_km.T, color=INK, lw=1)
        for depth_m in ground.interfaces_m:
            axes.axhline(depth_m / 1000, color=INK, lw=0.6, ls="--")
        axes.set(title=f"{time_s:.3g} s", aspect=1, ylim=z_m[[-1, 0]] / 1000)
    figure.colorbar(mesh, ax=panels, label="Ground velocity, m/s", shrink=0.7)
    figure.supxlabel("km")
    figure.supylabel("Depth, km")
    return figure
