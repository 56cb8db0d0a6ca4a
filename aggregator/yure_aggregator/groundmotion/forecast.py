"""The intensity to expect at any place, and when S will get there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from yure_aggregator.fault.grid import Grid, nodes_km
from yure_aggregator.fault.posterior import Ruptures
from yure_aggregator.fault.rectangles import typical_length_km
from yure_aggregator.geography import Floats, Station
from yure_aggregator.groundmotion import attenuation
from yure_aggregator.groundmotion.attenuation import SI_MIDORIKAWA_PGV, Attenuation
from yure_aggregator.groundmotion.peaks import Peaks, Source
from yure_aggregator.traveltime.table import TravelTimes, travel_time_s
from yure_shared.intensity import class_of

#: The scatter of observed about forecast intensity on the benchmark's earthquakes, with each
#: station left out: from the source alone, and with PLUM. Each holds every cause of error, so
#: nothing is added to it.
SOURCE_SIGMA, PLUM_SIGMA = 0.46, 0.68
_PLUM_KM = 30.0
_RECTANGLES, _NODES = 48, 25
# The event term comes from the nearest stations, and counts for half with this many.
_NEAREST, _HALF_TRUST = 40, 2


@dataclass(frozen=True)
class Extent:
    """Where an earthquake radiates from: its ruptures, or failing them a sphere or a point.

    The sphere is that of JMA's early warning, with the usual rupture length as its diameter.
    """

    source: Source
    ruptures: Ruptures | None = None
    sphere: bool = True

    def distances_km(self, east_km: Floats, north_km: Floats) -> Floats:
        """For points in the source's frame. Over the ruptures it is the geometric mean."""
        source = self.source
        if self.ruptures:
            theirs = self.ruptures.source
            east, north = source.frame.to_km([theirs.lat], [theirs.lon])
            each = self.ruptures.rectangles[:_RECTANGLES].distances_km(
                east_km - east, north_km - north
            )
            return np.exp(np.log(each + 3).mean(axis=0, dtype=float)) - 3
        radius_km = self.sphere * typical_length_km(source.magnitude) / 2
        return np.maximum(np.sqrt(east_km**2 + north_km**2 + source.depth_km**2) - radius_km, 3.0)

    def log_peaks(
        self,
        equation: Attenuation,
        targets: Floats,
        stations: Floats,
        observed: Floats,
        doubted: int = 0,
    ) -> Floats:
        """At `targets`, with an event term from the logs `observed` at `stations`.

        Places are (east, north) rows. NaN marks a station with nothing to add. So many of the
        stations that read highest are `doubted`, and left out.
        """
        source, known = self.source, ~np.isnan(observed)
        distances_km = self.distances_km(*np.vstack([targets, stations[known]]).T)
        predicted = equation.log_peak(source.magnitude, distances_km, source.depth_km)
        nearest = np.argsort(distances_km[len(targets) :])[:_NEAREST]
        residuals = (observed[known] - predicted[len(targets) :])[nearest]
        residuals = np.sort(residuals)[: max(len(residuals) - doubted, 0)]
        term = (
            np.median(residuals) * len(residuals) / (len(residuals) + _HALF_TRUST)
            if len(residuals)
            else 0
        )
        return predicted[: len(targets)] + term


@dataclass(frozen=True)
class SiteForecast:
    """`from_plum` is −∞ with no station near. `s_travel_s` counts from the origin time.

    `corroborated` is the intensity that holds whichever one station is wrong, or −∞.
    """

    code: str
    from_source: float
    from_plum: float
    s_travel_s: float
    corroborated: float = -np.inf

    @property
    def intensity(self) -> float:
        return max(self.from_source, self.from_plum)


@dataclass(frozen=True)
class Forecast:
    """At named sites, and on a grid of usual ground."""

    finite: bool
    sites: tuple[SiteForecast, ...]
    intensity: Grid
    s_travel_s: Grid

    def to_json(self, elapsed_s: float) -> dict[str, Any]:
        """With S counted from this long after the origin; it is negative once S has passed."""
        sites = [
            {
                "code": site.code,
                "intensity": round(site.intensity, 2),
                "intensity_class": class_of(site.intensity),
                "sigma": PLUM_SIGMA if site.from_plum > site.from_source else SOURCE_SIGMA,
                "from_source": round(site.from_source, 2),
                "from_plum": round(site.from_plum, 2) if site.from_plum > -np.inf else None,
                "corroborated": round(site.corroborated, 2)
                if site.corroborated > -np.inf
                else None,
                "seconds_until_s": round(site.s_travel_s - elapsed_s, 1),
            }
            for site in self.sites
        ]
        until = Grid.of(
            self.intensity.frame,
            self.intensity.half_km,
            np.ravel(self.s_travel_s.values) - elapsed_s,
        )
        return {
            "source": "finite" if self.finite else "point",
            "sites": sites,
            "intensity": self.intensity.to_json(1) | {"sigma": PLUM_SIGMA},
            "seconds_until_s": until.to_json(1),
        }


def forecast(
    extent: Extent,
    peaks: Peaks,
    sites: Sequence[Station],
    times: TravelTimes,
    settled: np.ndarray | None = None,
    nodes: int = _NODES,
    corroborated_magnitude: float | None = None,
) -> Forecast:
    """The greater of the source's intensity (Si & Midorikawa's PGV) and PLUM's.

    `settled` marks the stations whose peak has passed, and which may set the event term.
    """
    source, frame = extent.source, extent.source.frame
    half_km = 40 + 2.2 * typical_length_km(source.magnitude) ** 0.85 + source.depth_km
    named = np.column_stack(frame.to_km([site.lat for site in sites], [site.lon for site in sites]))
    targets = np.vstack([named, np.column_stack(nodes_km(half_km, nodes))])
    stations = np.column_stack(frame.to_km(peaks.lat, peaks.lon))
    measured = peaks.bedrock_intensity()
    if extent.ruptures:
        measured[np.isin(peaks.codes, extent.ruptures.rejected)] = np.nan
    observed = attenuation.log_pgv_from_intensity(measured)
    if settled is not None:
        observed[~settled] = np.nan
    log_pgv = extent.log_peaks(SI_MIDORIKAWA_PGV, targets, stations, observed)
    modelled, nearby = (
        attenuation.intensity_from_log_pgv(log_pgv),
        np.concatenate(
            [plum(part, stations, measured) for part in np.split(targets, [len(sites)])]
        ),
    )

    ground = np.full((len(targets), 2), np.nan)
    ground[: len(sites)] = np.array([(site.vs30, site.site_term) for site in sites], float).reshape(
        -1, 2
    )
    amplification = attenuation.site_intensity(*ground.T)
    both = np.array([modelled, nearby]) + amplification
    sure = plum(named, stations, measured, rank=2)
    if sites and corroborated_magnitude is not None:
        cautious = replace(extent, source=replace(source, magnitude=corroborated_magnitude))
        log_pgv = cautious.log_peaks(SI_MIDORIKAWA_PGV, named, stations, observed, doubted=1)
        sure = np.maximum(sure, attenuation.intensity_from_log_pgv(log_pgv))
    sure = np.minimum(sure + amplification[: len(sites)], both.max(axis=0)[: len(sites)])
    intensity = both.max(axis=0)
    s_travel_s = travel_time_s(times, "S", source.depth_km, np.hypot(*targets.T))
    rows = zip(
        sites, np.vstack([both, s_travel_s]).T[: len(sites)].tolist(), sure.tolist(), strict=True
    )
    return Forecast(
        extent.ruptures is not None,
        tuple(SiteForecast(site.code, *[*values, last]) for site, values, last in rows),
        Grid.of(frame, half_km, intensity[len(sites) :]),
        Grid.of(frame, half_km, s_travel_s[len(sites) :]),
    )


def plum(targets: Floats, stations: Floats, bedrock_intensity: Floats, rank: int = 1) -> Floats:
    """The greatest intensity within 30 km of each target, or −∞ (Kodera and others 2018).

    With a `rank` of 2 it is the second greatest, which two stations bear out.
    """
    known, found = ~np.isnan(bedrock_intensity), np.full(len(targets), -np.inf)
    (east, north), values = stations[known].T.copy(), bedrock_intensity[known]
    for at in range(0, len(targets), _NODES):  # so many of a grid's nodes lie in one strip
        x, y = targets[at : at + _NODES].T[:, :, None]
        close = (north >= y.min() - _PLUM_KM) & (north <= y.max() + _PLUM_KM)
        close &= (east >= x.min() - _PLUM_KM) & (east <= x.max() + _PLUM_KM)
        if np.count_nonzero(close) >= rank:
            is_near = (east[close] - x) ** 2 + (north[close] - y) ** 2 <= _PLUM_KM**2
            near = np.where(is_near, values[close], -np.inf)
            ranked = near.max(axis=1) if rank == 1 else np.partition(near, -rank)[:, -rank]
            found[at : at + _NODES] = ranked
    return found
