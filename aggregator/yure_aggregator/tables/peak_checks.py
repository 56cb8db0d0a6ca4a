"""Detect common mistakes in a table of peaks: swapped coordinates, wrong units and wrong scales."""

from collections.abc import Collection, Iterator

import numpy as np

from yure_aggregator.estimation.forecast.extent import Extent
from yure_aggregator.estimation.groundmotion import attenuation
from yure_aggregator.estimation.groundmotion.peaks import Peaks, Source
from yure_aggregator.geography import Floats, LocalFrame

_FARTHEST_KM, _NEAREST_STATIONS = 500.0, 30
# How far the nearest stations may lie from the attenuation equation, in log10: before a warning,
# before a heading with no unit is refused, and before any is. Real earthquakes reach 0.6.
_DOUBTFUL, _WRONG_IF_BARE, _WRONG = 0.65, 0.8, 1.5
# By measure: the unit that Yure takes, and the others that would be so far off in log10.
_UNITS: dict[str, tuple[str, dict[str, float]]] = {
    "pga_gal": ("gal", {"g": -3, "m/s² or g": -2, "%g": -1, "mm/s²": 1}),
    "pgv_cms": ("cm/s", {"m/s": -2, "in/s": -0.4, "mm/s": 1}),
}


def check_peaks(peaks: Peaks, source: Source, stated: Collection[str] = ()) -> list[str]:
    """Raise `ValueError` if these cannot be that earthquake's peaks, and return any lesser doubts.

    `stated` are the measures whose units or scale the file gives.
    """
    east, north = source.frame.to_km(peaks.lat, peaks.lon)
    nearest_km = np.hypot(east, north).min()
    if nearest_km > _FARTHEST_KM:
        cause = f"the nearest station is {nearest_km:,.0f} km from the epicentre"
        turned = LocalFrame(source.lon, source.lat) if abs(source.lon) <= 90 else None
        if turned and np.hypot(*turned.to_km(peaks.lat, peaks.lon)).min() <= _FARTHEST_KM:
            raise ValueError(
                f"{cause}: latitude and longitude are swapped, here or in the epicentre"
            )
        raise ValueError(f"{cause}; are latitude and longitude swapped, or is a sign wrong?")
    doubts = []
    for measure, excess in excesses(peaks, source, Extent(source).distances_km(east, north)):
        if measure == "intensity":
            if excess > _DOUBTFUL and measure not in stated:
                doubts.append(_mercalli_doubt(excess, source))
        elif abs(excess) > (_WRONG if measure in stated else _WRONG_IF_BARE):
            raise ValueError(_unit_doubt(measure, excess, source))
        elif abs(excess) > _DOUBTFUL:
            doubts.append(_unit_doubt(measure, excess, source))
    return doubts


def excesses(peaks: Peaks, source: Source, distances_km: Floats) -> Iterator[tuple[str, float]]:
    """By measure, the median log10 of the nearest stations' peaks over Si and Midorikawa's (1999).

    The lowest quarter are left out, since they may be dead.
    """
    size = (source.magnitude, distances_km, source.depth_km)
    log_site = peaks.site_intensity() / attenuation.INTENSITY_PER_LOG_PGV
    log_pgv = attenuation.SI_MIDORIKAWA_PGV.log_peak(*size) + log_site
    residuals = {
        "pga_gal": peaks.log_pga() - attenuation.SI_MIDORIKAWA.log_peak(*size),
        "pgv_cms": np.log10(peaks.pgv_cms) - log_pgv,
        "intensity": attenuation.log_pgv_from_intensity(peaks.intensity) - log_pgv,
    }
    for measure, values in residuals.items():
        nearest_first = values[np.argsort(distances_km)]
        if len(known := nearest_first[~np.isnan(nearest_first)][:_NEAREST_STATIONS]):
            yield measure, float(np.quantile(known, 0.625))


def _unit_doubt(measure: str, excess: float, source: Source) -> str:
    taken, others = _UNITS[measure]
    unit = min(others, key=lambda name: abs(others[name] - excess))
    return (
        f"the peaks look like {unit} rather than {taken}: they are {10 ** abs(excess):,.0f} times "
        f"too {'large' if excess > 0 else 'small'} for M{source.magnitude:g}; check --magnitude, "
        f'or put their unit in the heading, as in "{measure[:3].upper()} ({unit.split()[0]})"'
    )


def _mercalli_doubt(excess: float, source: Source) -> str:
    return (
        f"the intensities are {excess * attenuation.INTENSITY_PER_LOG_PGV:.1f} too high for "
        f"M{source.magnitude:g} on JMA's scale; if they are Mercalli's, head their column mmi"
    )
