"""Stations, and distances on the WGS84 ellipsoid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

Floats = NDArray[np.float64]
EARTH_RADIUS_KM = 6371.0
_WGS84 = Geod(ellps="WGS84")
_MOST_GEODESICS = 500


@dataclass(frozen=True)
class Station:
    """Where a sensor stands. Elevation is above sea level.

    `vs30` is in m/s. `site_term` is what the site adds to the intensity on bedrock.
    """

    code: str
    lat: float
    lon: float
    elevation_m: float = 0.0
    vs30: float | None = None
    site_term: float | None = None


def distance_km(lat1: float, lon1: float, lat2: float, lon2: float) -> float:
    """Length of the geodesic between two points."""
    return _WGS84.inv(lon1, lat1, lon2, lat2)[2] / 1000


def earth_centred_km(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Points on the ellipsoid as rows of x, y and z."""
    lat, lon = np.radians(lat), np.radians(lon)
    sine = np.sin(lat)
    normal_km = _WGS84.a / 1000 / np.sqrt(1 - _WGS84.es * sine * sine)
    across_km = normal_km * np.cos(lat)
    axes = (across_km * np.cos(lon), across_km * np.sin(lon), normal_km * (1 - _WGS84.es) * sine)
    return np.stack(axes, axis=-1)


@dataclass(frozen=True)
class LocalFrame:
    """Kilometres east and north of a point, in the azimuthal equidistant projection.

    It has no seam at the date line or the poles, and distances between points within 500 km
    of the centre are right to 0.1%.
    """

    lat: float
    lon: float

    def to_km(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """Arrays of latitude and longitude as (east, north)."""
        if np.size(lat) > _MOST_GEODESICS:
            return self._by_chords(earth_centred_km(lat, lon))
        lats, lons = np.asarray(lat, float).tolist(), np.asarray(lon, float).tolist()
        count = len(lats)
        azimuth, _, metres = _WGS84.inv([self.lon] * count, [self.lat] * count, lons, lats)
        angle, km = np.radians(azimuth), np.asarray(metres) / 1000
        return km * np.sin(angle), km * np.cos(angle)

    def _by_chords(self, places_km: Floats) -> tuple[Floats, Floats]:
        """Ten times as fast as geodesics, and within 5 m of them at 500 km and 0.2 km at 2,000."""
        x, y, z = (places_km - earth_centred_km(self.lat, self.lon)).T
        lat, lon = np.radians([self.lat, self.lon])
        east = y * np.cos(lon) - x * np.sin(lon)
        north = z * np.cos(lat) - (x * np.cos(lon) + y * np.sin(lon)) * np.sin(lat)
        half_chord = np.sqrt(x * x + y * y + z * z) / (2 * EARTH_RADIUS_KM)
        arc_km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(half_chord, 1.0))
        stretch = arc_km / np.maximum(np.sqrt(east * east + north * north), 1e-12)
        return east * stretch, north * stretch

    def to_degrees(self, east_km: float, north_km: float) -> tuple[float, float]:
        """One point as (latitude, longitude)."""
        azimuth = float(np.degrees(np.arctan2(east_km, north_km)))
        return self.towards(azimuth, float(np.hypot(east_km, north_km)))

    def towards(self, azimuth_deg: float, km: float) -> tuple[float, float]:
        """The (latitude, longitude) so far from the centre, in a direction east of north."""
        lon, lat, _ = _WGS84.fwd(self.lon, self.lat, azimuth_deg, km * 1000)
        return lat, lon

    def all_to_degrees(self, east_km: Floats, north_km: Floats) -> tuple[Floats, Floats]:
        """Arrays of points. Longitudes stay within 180° of the centre's, so they may pass ±180."""
        azimuths = np.degrees(np.arctan2(east_km, north_km)).tolist()
        metres, count = (np.hypot(east_km, north_km) * 1000).tolist(), len(azimuths)
        lons, lats, _ = _WGS84.fwd([self.lon] * count, [self.lat] * count, azimuths, metres)
        return np.array(lats), (np.array(lons) - self.lon + 180) % 360 - 180 + self.lon
