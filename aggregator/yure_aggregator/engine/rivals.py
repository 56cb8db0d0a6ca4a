"""Of two earthquakes at once, whose shaking a station measures."""

import numpy as np

from yure_aggregator.geography import LocalFrame
from yure_aggregator.location.hypocentre import Hypocentre
from yure_aggregator.traveltime.table import TravelTimes, travel_time_s

# Tsuboi's fall of log amplitude with log distance; and how long after S the peak may still come.
_DECAY, _PEAK_AFTER_S_S = 1.73, 10.0


def drowned(
    times: TravelTimes, ours: Hypocentre, magnitude: float, rival: Hypocentre, its_magnitude: float
) -> set[str]:
    """Our stations at which the rival should be the stronger, and is passing when our P comes."""
    arrivals = ours.arrivals
    km, turn = np.array([(a.distance_km, np.radians(a.azimuth_deg)) for a in arrivals]).T
    east, north = LocalFrame(ours.lat, ours.lon).to_km([rival.lat], [rival.lon])
    its_km = np.hypot(km * np.sin(turn) - east, km * np.cos(turn) - north)
    nearer = np.hypot(km, ours.depth_km + 1) / np.hypot(its_km, rival.depth_km + 1)
    is_stronger = its_magnitude + _DECAY * np.log10(nearer) > magnitude
    since_s = ours.origin_s + travel_time_s(times, "P", ours.depth_km, km) - rival.origin_s
    its_p_s, its_s_s = (travel_time_s(times, phase, rival.depth_km, its_km) for phase in "PS")
    is_passing = (its_p_s - 1 < since_s) & (since_s < its_s_s + _PEAK_AFTER_S_S)
    return {arrivals[k].station for k in np.flatnonzero(is_stronger & is_passing)}
