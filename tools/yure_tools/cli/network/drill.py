"""`yure drill`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from yure_aggregator.errors import InputError
from yure_tools.cli.common import console, options
from yure_tools.cli.common.options import ConfigFile, Depth, Json, Magnitude

if TYPE_CHECKING:
    from yure_aggregator.config import Config
    from yure_aggregator.pipeline.batch import Batch
    from yure_sim.records.record import Record
    from yure_sim.traffic.drill import Drill

# By default the epicentre is this far south-west of the first site, which leaves it some seconds.
_AWAY_KM, _STATIONS = 45.0, 30


def drill(
    records: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[PATH...]", help="A recorded earthquake. Default: a synthetic one."
        ),
    ] = None,
    config: ConfigFile = None,
    sites: Annotated[
        list[str] | None,
        typer.Option(
            "--site", metavar="NAME", help="Alert this site's receivers. May be repeated."
        ),
    ] = None,
    all_sites: Annotated[bool, typer.Option("--all-sites", help="Alert every site's.")] = False,
    epicenter: Annotated[
        str | None,
        typer.Option(metavar="LAT,LON", help="Default: near the first site, or where recorded."),
    ] = None,
    magnitude: Magnitude = 7.0,
    depth: Depth = 10.0,
    json: Json = False,
) -> None:
    """Send a practice earthquake to a running server, and on to the chosen sites' receivers."""
    from yure_tools.jobs.inputs import source_of

    server = options.load_config(config)
    chosen = _chosen_sites(server, sites or [], all_sites)
    source = source_of(
        options.parse_epicenter(epicenter) if epicenter else _near(server, chosen), depth, magnitude
    )
    with console.step("Preparing the drill"):
        if records:
            made = _recorded(records, server, (source.lat, source.lon) if epicenter else None)
        else:
            made = _solved(_synthetic(source.lat, source.lon, depth, magnitude), server)
    warned = {alert["site"] for alert in made.alerts}
    if unwarned := [name for name in chosen if name not in warned]:
        cause = f"this earthquake would raise no alert at {console.some(unwarned)}"
        if len(unwarned) == len(chosen):
            raise InputError(
                "--site", f"{cause}; bring it nearer with --epicenter, or try a larger"
            )
        console.warn(cause)
    to = f"the receivers of {console.some(chosen)}" if chosen else "no receiver; --site names one"
    console.say(f"DRILL: this goes to the dashboard, and to {to}.", "bold")
    result = made.run(chosen, _tell)
    failed = [each for each in result["deliveries"] if each["problem"] != ""]
    if json:
        console.print_json(result)
    else:
        _print_deliveries(result["deliveries"], chosen)
    raise typer.Exit(int(bool(failed)))


def _chosen_sites(server: "Config", names: list[str], is_all: bool) -> list[str]:
    known = [site.name for site in server.sites]
    for name in (name for name in names if name not in known):
        have = console.some(known) if known else "none; is --config missing?"
        raise InputError("--site", f"the server has no site {name!r}; it has {have}")
    return known if is_all else list(dict.fromkeys(names))


def _near(server: "Config", chosen: list[str]) -> tuple[float, float]:
    from yure_aggregator.geography import LocalFrame
    from yure_sim.scenario.demo import SOURCE

    site = next((each for each in server.sites if each.name in chosen[:1] or not chosen), None)
    return (
        LocalFrame(site.lat, site.lon).towards(225, _AWAY_KM) if site else (SOURCE.lat, SOURCE.lon)
    )


def _synthetic(lat: float, lon: float, depth_km: float, magnitude: float) -> list["Record"]:
    """The rupture runs north-east, which is towards the first site."""
    from yure_sim.scenario import networks
    from yure_sim.scenario.demo import SOURCE
    from yure_sim.scenario.sources import FiniteSource, usual_size_km
    from yure_sim.scenario.stochastic import Recording

    length_km, width_km = usual_size_km(magnitude, 90)
    fault = (45, 90, min(length_km, 300), width_km, 0.2)
    source = FiniteSource(lat, lon, depth_km, magnitude, SOURCE.origin_s, *fault)
    stations = networks.network_round(source, _STATIONS, 1)
    recording = Recording(source.origin_s - networks.LEAD_S, networks.duration_s(source, stations))
    return list(networks.records_of(source, stations, recording, 1))


def _recorded(paths: list[Path], server: "Config", to: tuple[float, float] | None) -> "Drill":
    from yure_aggregator.geography import LocalFrame
    from yure_sim.records.hints import Hints
    from yure_sim.traffic.drill import moved
    from yure_tools.jobs.records import load

    records = load(paths, None, False, Hints(), placed=True).records
    made = _solved(records, server, paths[0])
    if to and made.largest:
        start = LocalFrame(made.largest.hypocentre.lat, made.largest.hypocentre.lon)
        made = _solved(moved(records, start, LocalFrame(*to)), server, paths[0])
    return made


def _solved(records: list["Record"], server: "Config", source: object = "--magnitude") -> "Drill":
    from yure_sim.traffic.drill import Drill

    if not (made := Drill(records, server)).largest:
        raise InputError(source, "gives no earthquake that the server would locate")
    return made


def _tell(batch: "Batch") -> None:
    for alert in batch.alerts:
        level = f", intensity {alert['intensity_class']}" * bool(alert["intensity_class"])
        left = f", S in {left_s:.0f} s" if (left_s := alert["seconds_until_s"] or 0) > 0 else ""
        console.say(f"{alert['sent'][11:19]} UTC  {alert['site']}: {alert['status']}{level}{left}")


def _print_deliveries(deliveries: list[dict], chosen: list[str]) -> None:
    outcomes = {None: "no answer yet", "": "delivered"}
    rows = [
        (
            each["site"],
            each["receiver"],
            outcomes.get(each["problem"], f"FAILED: {each['problem']}"),
        )
        for each in deliveries
    ]
    if rows:
        console.print_table(("Site", "Receiver", "Outcome"), dict.fromkeys(rows))
    elif chosen:
        console.say("Those sites have no webhooks or notify, so it went out over MQTT alone.")
    console.say("The drill is over. Nothing of it was stored.")
