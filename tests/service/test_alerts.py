import hashlib
import hmac
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from serving import HOME, STATIONS, Core, event_messages, web_hook
from support import SOURCE, T0, T0_MS, message, network, off_km, picks_of, solve
from yure_aggregator.alerts import sender as sending
from yure_aggregator.alerts.cap import to_cap
from yure_aggregator.alerts.rules import Alerter
from yure_aggregator.alerts.webhooks import webhook_sender
from yure_aggregator.config import Site, Webhook
from yure_aggregator.estimation.engine.engine import Engine
from yure_aggregator.geography import Station
from yure_aggregator.pipeline.rerun import rerun
from yure_aggregator.store import history
from yure_aggregator.store.store import Store
from yure_aggregator.utc import parse_time
from yure_tools.bench.server.quiet_week import quiet_week
from yure_tools.bench.server.server_process import wait_for

NEAREST = min(STATIONS, key=lambda station: off_km(station, HOME))


def test_a_site_is_warned_before_its_s_wave_and_only_if_its_rule_is_met(store):
    strict, far = (
        HOME.model_copy(update=each)
        for each in ({"name": "Strict", "intensity": 6.5}, {"name": "Far", "lat": 39.0})
    )
    many = HOME.model_copy(update={"name": "Many", "least_stations": 25})
    core = Core(store, sites=[HOME, strict, far, many]).play(event_messages())
    firsts = {alert["site"]: alert for alert in reversed(core.alerts)}
    assert set(firsts) == {"Home", "Many"}
    assert firsts["Home"]["n_stations"] < 25 <= firsts["Many"]["n_stations"]
    first = firsts["Home"]
    assert (first["status"], first["sequence"], first["exercise"]) == ("issued", 1, False)
    assert 3 < first["seconds_until_s"] < 9
    assert first["event"] == core.events[0]["id"]
    later = [alert for alert in core.alerts if alert["site"] == "Home"][1:]
    assert [(a["status"], a["sequence"]) for a in later] == [
        ("updated", k + 2) for k in range(len(later))
    ]
    assert 1 <= len(later) <= 6
    assert history.alerts(store, 1)[::-1] == sorted(
        core.alerts, key=lambda a: (a["sent"], a["sequence"])
    )


@settings(max_examples=12)
@given(st.sampled_from([NEAREST, *STATIONS[:6]]), st.floats(1, 8), st.booleans())
def test_one_node_cannot_raise_an_alert_even_in_a_real_small_earthquake(
    tmp_path_factory, liar, log_gain, with_event
):
    sent = event_messages(3.8 if with_event else 1, always=True, seconds=22)
    for each in sent:
        if each["station"] == liar.code and each["type"] == "peaks" and each["t"] > T0_MS + 6000:
            each.update(
                {
                    k: v * 10**log_gain
                    for k, v in each.items()
                    if k.endswith(("_um", "_gal", "_cms")) and k != "noise_um"
                }
            )
            each["intensity"] = 7.0
    picks = [
        message("pick", liar.code, 10**6 + k, T0_MS + 7000 + 900 * k, trigger=k) for k in range(8)
    ]
    with Store(tmp_path_factory.mktemp("store") / "yure.db", create=True) as store:
        core = Core(store).play(sorted(sent + picks * (not with_event), key=lambda each: each["t"]))
    assert bool(core.events) == with_event
    assert core.alerts == []


@pytest.mark.parametrize("delay_s", [20, 300])
def test_late_messages_give_an_earthquake_and_no_alert(store, delay_s):
    core = Core(store, T0 + delay_s).play(event_messages(6.5), 1000 * delay_s)
    assert core.events[-1]["magnitude"] == pytest.approx(6.5, abs=0.3)
    assert core.alerts == []


def test_messages_played_again_or_marked_as_a_drill_raise_nothing(store):
    sent = event_messages()
    core = Core(store).play([each | {"exercise": True} for each in sent[:200]])
    assert set(core.core.message_filter.dropped) == {"an exercise on a live topic"}
    core = Core(store).play(sent)
    said = len(core.alerts), {event["id"] for event in core.events}
    for delay_s in (40, 700):
        core.play(sent, 1000 * delay_s)
    assert (len(core.alerts), {event["id"] for event in core.events}) == said


@pytest.fixture(scope="module")
def story():
    """An alert that is issued, updated, cancelled, issued again, and withdrawn."""
    site = Site(name="A&B <i>\uffff", lat=35.1, lon=135.1, intensity=3)
    sent = event_messages()
    (solution,) = solve(((m["t"], m) for m in sent), sites=[Station(site.name, 35.1, 135.1)])
    alerter, said = Alerter([site]), []
    for pick in (each for each in sent if each["type"] == "pick"):
        alerter.note(pick, pick["t"])
    for k, level in enumerate([2.9, 3.1, 3.3, 4.6, 2.6, 2.4, 3.0, 3.2, None]):
        expected = replace(solution.forecast.sites[0], intensity=level, sigma=0.05)
        forecast = level and replace(solution.forecast, sites=(expected,))
        said += alerter.update(
            replace(solution, forecast=forecast, withdrawn=not level), T0 + 8 + k
        )
    return said


def test_it_is_updated_and_cancelled_with_some_hysteresis(story):
    assert [(alert["status"], alert["intensity"]) for alert in story] == [
        ("issued", 3.1),
        ("updated", 4.6),
        ("updated", 2.6),
        ("cancelled", None),
        ("issued", 3.2),
        ("cancelled", None),
    ]


def test_cap_has_the_standards_order_values_and_references(story):
    space = "{urn:oasis:names:tc:emergency:cap:1.2}"
    first, second, _, fourth = (
        ElementTree.fromstring(to_cap(each, "My net")) for each in story[:4]
    )
    tags = "identifier sender sent status msgType scope note references incidents info"
    assert [child.tag for child in second] == [space + tag for tag in tags.split()]
    tags = (
        "category event responseType urgency severity certainty onset expires senderName headline"
    )
    tags += " description instruction parameter area"
    assert list(dict.fromkeys(child.tag for child in second[-1])) == [
        space + t for t in tags.split()
    ]

    def text(root, tag):
        return root.findtext(f".//{space}{tag}")

    assert [text(each, "msgType") for each in (first, second, fourth)] == [
        "Alert",
        "Update",
        "Cancel",
    ]
    assert [text(second, tag) for tag in ("status", "severity", "areaDesc")] == [
        "Exercise",
        "Severe",
        "A&B <i>",
    ]
    assert text(first, "sent") == "2023-11-14T22:13:29-00:00"
    assert text(second, "references") == ",".join(
        text(first, t) for t in ("sender", "identifier", "sent")
    )
    assert len(text(fourth, "references").split()) == 3
    assert not set(text(first, "identifier") + text(first, "sender")) & set(" ,<&")
    assert parse_time(text(first, "expires")) > parse_time(text(first, "onset"))


def test_a_web_hook_is_signed_tried_again_and_given_only_the_newest(monkeypatch):
    monkeypatch.setattr(sending, "_WAITS_S", (0.3, 0.05))
    with web_hook([500, 307]) as (url, posts):
        sender = webhook_sender(Webhook(url=url, secret="key"), "yure")
        sender.post({"id": "a", "n": 1})
        wait_for(lambda: sender.problem == "status 500", 10)
        sender.post({"id": "a", "n": 2})
        wait_for(sender.is_idle, 10)
    assert [json.loads(body)["n"] for _, body in posts] == [1, 2, 2]
    assert (
        posts[-1][0]["X-Yure-Signature"]
        == "sha256=" + hmac.new(b"key", posts[-1][1], hashlib.sha256).hexdigest()
    )
    assert (sender.delivered, sender.failures, sender.problem) == (1, 2, "")
    sender.post({"id": "a", "n": 3})
    wait_for(sender.is_idle, 10)
    assert (sender.failures, sender.problem) == (5, "ConnectionError")
    assert "s3cret" not in sender.name


def test_knocks_a_storm_and_wrong_clocks_raise_no_alert():
    figures = {figure.name: figure for figure in quiet_week(hours=0.5, storm_minutes=1)}
    assert figures["Picks"].value > 500  # so there was a storm
    assert figures["Of them, never withdrawn"].value == 0
    assert figures["False alerts"].value == 0


def test_an_earthquake_in_the_midst_of_a_storm_is_still_warned_of(store):
    rng = np.random.default_rng(0)
    noise_picks = [
        message("pick", STATIONS[rng.integers(30)].code, 10**6 + k, T0_MS + 800 * k, trigger=k + 9)
        for k in range(150)
    ]
    sent = event_messages(1, seconds=5) + event_messages(start_s=int(T0) + 95) + noise_picks
    core = Core(store).play(sorted(sent, key=lambda each: each["t"]))
    (event,) = (e for e in {e["id"]: e for e in core.events}.values() if not e["withdrawn"])
    assert parse_time(event["origin_time"]) == pytest.approx(T0 + 100, abs=0.5)
    assert {alert["event"] for alert in core.alerts} == {event["id"]}
    assert core.alerts[0]["seconds_until_s"] > 2


def test_picks_that_skip_most_stations_are_in_doubt_and_a_solid_few_are_not():
    stations = network(120, 60)
    nearest = sorted(stations, key=lambda station: off_km(SOURCE, station))
    listening = [(T0_MS, message("status", s.code, lat=s.lat, lon=s.lon)) for s in stations]

    def doubts(heard):
        picks = [(round(1000 * p.time_s), p) for p in picks_of(SOURCE, heard)]
        log = [
            (
                ms,
                message(
                    "pick",
                    p.station,
                    1 + (p.phase == "S"),
                    ms,
                    phase=p.phase,
                    vertical=0.9 if p.phase == "P" else 0.1,
                ),
            )
            for ms, p in picks
        ]
        versions = rerun(listening + sorted(log, key=lambda each: each[0]), Engine())
        return {each.in_doubt for each in versions}

    assert False in doubts(nearest[:30])
    assert doubts(nearest[::3]) == {True}


def test_a_sites_alert_and_its_forecast_always_show_one_class(store):
    core = Core(store, sites=[HOME.model_copy(update={"intensity": 2.0})]).play(event_messages(6.8))
    first = core.alerts[0]["sent"]
    shown = [
        (
            event["forecast"]["sites"][0]["intensity_class"],
            [a for a in core.alerts if a["sent"] <= event["solution_time"]][-1]["intensity_class"],
        )
        for event in core.events
        if event["solution_time"] >= first
    ]
    assert len({forecast for forecast, _ in shown}) > 1
    assert all(forecast == alert for forecast, alert in shown)


def test_a_rule_that_asks_for_more_certainty_is_met_later_or_never(store):
    sites = [
        HOME.model_copy(update={"name": str(chance), "probability": chance, "intensity": 4.0})
        for chance in (0.1, 0.5, 0.999)
    ]
    firsts = {
        a["site"]: a for a in reversed(Core(store, sites=sites).play(event_messages(6.3)).alerts)
    }
    assert set(firsts) == {"0.1", "0.5"}
    assert firsts["0.1"]["sent"] < firsts["0.5"]["sent"]
    assert 0.1 <= firsts["0.1"]["probability"] < 0.5 <= firsts["0.5"]["probability"]
