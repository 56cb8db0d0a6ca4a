"""`yure.locate`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from yure_aggregator.errors import InputError
from yure_aggregator.estimation.association.pick_list import Catalogue, associate
from yure_aggregator.estimation.association.refusals import Refusal, unplaced
from yure_aggregator.estimation.engine.solution import Solution
from yure_aggregator.estimation.location.high_ground import HighGround
from yure_aggregator.estimation.location.hypocentre import Pick
from yure_aggregator.estimation.traveltime.default import default_times
from yure_aggregator.geography import Station
from yure_aggregator.tables.picks import Groups, read_picks, with_codes_of
from yure_aggregator.utc import format_time
from yure_tools.jobs import feedback
from yure_tools.jobs.checks import make_folder
from yure_tools.jobs.inputs import PathLike, Stations, load_model, load_stations, name_of
from yure_tools.jobs.results import ResultWithEvents
from yure_tools.report.common.words import count, some

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class Locations(ResultWithEvents):
    """The earthquakes in a table of picks. It plots their epicentres and residuals."""

    _places: dict[str, Station]

    def __repr__(self) -> str:
        found, refused = len(self._json["events"]), len(self._json["refused"])
        summary = f"{count(found, 'earthquake')}; {count(refused, 'pick')} refused"
        return self._listing(f"Locations: {summary}")

    def _draw(self) -> "Figure":
        from yure_tools.report.common.maps import catalogue_map

        return catalogue_map(self._json["events"], self._places)


def locate(
    picks: PathLike,
    stations: Stations,
    *,
    model: PathLike | None = None,
    one_event: bool = False,
    depth_km: float | None = None,
    out: PathLike | None = None,
) -> Locations:
    """Sort picks into earthquakes and locate them.

    `picks` is a table of code,phase,time, or a QuakeML, NonLinLoc or HypoDD file. `stations` is a
    table of code,lat,lon, StationXML or an ObsPy Inventory. `model` is a file of layers or of
    travel times. With `one_event`, all picks are of one earthquake. `depth_km` fixes the depth.
    A folder `out` gets the figure, if any earthquake is found.
    """
    groups, places = read_picks(Path(picks)), load_stations(stations)
    groups = with_codes_of(groups, places)
    if one_event:
        groups = {"1": [pick for group in groups.values() for pick in group]}
    codes = {pick.station for group in groups.values() for pick in group}
    if unknown := sorted(codes - places.keys()):
        cause = f"no coordinates for {some(unknown, 12)}, so their picks are not used"
        problem = InputError(name_of(stations), cause)
        if len(unknown) == len(codes):
            raise problem
        feedback.warn(problem)
    times = load_model(model) or default_times()
    ground = HighGround((places[code] for code in sorted(codes & places.keys())), times)
    if depth_km is not None and not -ground.highest_km <= depth_km <= times.deepest_km:
        raise InputError("--depth", f"{depth_km:g} km is outside the model")
    if out:
        make_folder(Path(out))

    catalogue = _solve(groups, places, ground, depth_km)
    events = [Solution(name, h).to_json() for name, h in catalogue.hypocentres.items()]
    events.sort(key=lambda event: event["origin_time"])
    refused = [
        {
            "code": r.pick.station,
            "phase": r.pick.phase,
            "time": format_time(r.pick.time_s),
            "reason": r.reason,
        }
        for r in catalogue.refusals
    ]
    result = Locations(places, _json={"events": events, "refused": refused})
    if out and events:
        result._write_figure(Path(out, "locate.png"))
    return result


def _solve(
    groups: Groups,
    places: dict[str, Station],
    ground: HighGround,
    depth_km: float | None,
) -> Catalogue:
    """Associate the picks that name no event, and locate the rest as they are grouped."""
    loose = groups.get(None, [])
    named = {name: picks for name, picks in groups.items() if name is not None}
    with feedback.step("Associating", len(loose)) as advance:
        catalogue = associate(loose, *ground.below(ground.datum_km), on_progress=advance)
    sigmas_s = {(pick.station, pick.time_s): pick.sigma_s for pick in loose}
    for name, found in catalogue.hypocentres.items():
        picks = [
            Pick(a.station, a.phase, a.time_s, sigmas_s[a.station, a.time_s])
            for a in found.arrivals
        ]
        if depth_km is None:
            catalogue.hypocentres[name] = ground.settle(found, picks)
        else:
            named[name] = picks
    with feedback.step("Locating", len(named)) as advance:
        for name, picks in named.items():
            usable = [pick for pick in picks if pick.station in places]
            left = [unplaced(pick) for pick in picks if pick.station not in places]
            try:
                catalogue.hypocentres[name] = ground.locate(usable, depth_km)
            except ValueError as error:
                left += [Refusal(pick, str(error)) for pick in usable]
            catalogue.refusals.extend(left)
            advance()
    return catalogue
