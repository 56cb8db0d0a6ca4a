"""A part of the globe between two parallels and two meridians, which may cross the date line."""

import math

from yure_aggregator.geography import EARTH_RADIUS_KM
from yure_aggregator.service.config import Region


def contains(region: Region, lat: float, lon: float, margin_km: float = 0.0) -> bool:
    margin_deg = math.degrees(margin_km / EARTH_RADIUS_KM)
    sideways_deg = margin_deg / max(math.cos(math.radians(lat)), 1e-6)
    width_deg = (region.east - region.west) % 360 or 360
    return (
        region.south - margin_deg <= lat <= region.north + margin_deg
        and (lon - region.west + sideways_deg) % 360 <= width_deg + 2 * sideways_deg
    )
