"""What one station can tell of where an earthquake was: its distance, and not its direction."""

import numpy as np

from yure_aggregator.estimation.traveltime.table import TravelTimes, travel_time_s

_DEPTH_KM, _FARTHEST_KM = 10.0, 1000.0
# The error is this much for the picks, plus this share for the unknown rock and depth.
_PICKS_KM, _SHARE = 3.0, 0.2


def distance_from_s_minus_p(times: TravelTimes, s_minus_p_s: float) -> tuple[float, float]:
    """The straight distance to the hypocentre, and its standard error, in km.

    This is Omori's rule, about 8 km a second, with the model's own times for a source 10 km deep.
    It holds for a small rupture. In a large one, what a node takes for S comes later, from the part
    of the fault that slips most, and so the distance is only an upper limit.
    """
    km = np.linspace(0, _FARTHEST_KM, 201)
    lags_s = travel_time_s(times, "S", _DEPTH_KM, km) - travel_time_s(times, "P", _DEPTH_KM, km)
    distance_km = float(np.interp(s_minus_p_s, [0, *lags_s], [0, *np.hypot(km, _DEPTH_KM)]))
    return distance_km, _PICKS_KM + _SHARE * distance_km
