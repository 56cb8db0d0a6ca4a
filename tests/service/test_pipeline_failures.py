"""A stage of a server's pipeline that raises is restarted and reported, while the others go on."""

import os
from functools import partial
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from failing_engine import POISON, FailingEngine
from serving import HOME, HOME_TOML, Core, event_messages, event_messages_now
from support import T0, T0_MS, message
from yure_aggregator.alerts.rules import Alerter
from yure_aggregator.config import Config
from yure_aggregator.pipeline.batch import Batch
from yure_aggregator.pipeline.failures import Failures
from yure_aggregator.pipeline.pipeline import places_of
from yure_aggregator.service.publishers import Publishers
from yure_aggregator.service.receivers import Receivers
from yure_aggregator.store import history
from yure_sim.traffic.fleet import Fleet
from yure_tools.bench.server.load import ANY_PORTS
from yure_tools.bench.server.server_process import ServerProcess, packets, play, wait_for

SENT = event_messages(seconds=24)
NEW_ENGINE = partial(FailingEngine, sites=places_of([HOME]))


def poisoned(*times_s, kind="pick"):
    poison = [message(kind, POISON, k, T0_MS + round(1000 * s)) for k, s in enumerate(times_s)]
    return sorted(SENT + poison, key=lambda each: each["t"])


def check_one_earthquake_and_one_alert(events, alerts):
    assert len({event["id"] for event in events}) == 1
    assert [event["version"] for event in events] == list(range(1, len(events) + 1))
    assert (events[-1]["lat"], events[-1]["lon"]) == pytest.approx((35, 135), abs=0.02)
    assert events[-1]["n_stations"] >= 28
    assert [alert["status"] for alert in alerts] == ["issued"] + ["updated"] * (len(alerts) - 1)


@pytest.mark.parametrize(("at_s", "kind"), [(5.5, "status"), (7.9, "pick"), (11, "pick")])
def test_an_engine_that_a_message_breaks_is_replaced_and_the_earthquake_goes_on(store, at_s, kind):
    failures = Failures()
    with capture_logs() as log:
        core = Core(store, failures=failures, new_engine=NEW_ENGINE)
        core.play(poisoned(at_s, kind=kind))
    check_one_earthquake_and_one_alert(core.events, core.alerts)
    assert failures.counts == {"the engine": 1}
    assert [(each["part"], "broken for good" in each["trace"]) for each in log] == [
        ("the engine", True)
    ]
    assert failures.problem(core.now_ms) == "ArithmeticError in the engine"
    assert failures.problem(core.now_ms + 60_000) == ""
    assert len(list(store.messages(1))) == len(SENT) + 1


def test_an_earthquake_keeps_its_id_when_a_second_failure_costs_its_first_picks(store):
    core = Core(store, failures=(failures := Failures()), new_engine=NEW_ENGINE)
    core.play(poisoned(5.5, 9.2))
    assert failures.counts == {"the engine": 2}
    assert len({event["id"] for event in core.events}) == 1
    assert core.events[0]["solution_time"] < "2023-11-14T22:13:29.2"
    assert core.events[-1]["solution_time"] > "2023-11-14T22:13:39"
    assert [alert["status"] for alert in core.alerts].count("issued") == 1


def test_a_stored_message_that_breaks_the_engine_does_not_stop_a_server_from_starting(store):
    sent = poisoned(5.5)
    Core(store, failures=Failures(), new_engine=NEW_ENGINE).play(
        each for each in sent if each["t"] < T0_MS + 6000
    )
    core = Core(store, T0 + 7, failures := Failures(), NEW_ENGINE)
    core.play(each for each in sent if each["t"] >= T0_MS + 6000)
    assert failures.counts == {"the engine": 1}
    assert core.events[-1]["lat"] == pytest.approx(35, abs=0.02)
    assert core.alerts[0]["status"] == "issued"


def test_without_a_place_to_report_it_a_failure_is_raised(store):
    with pytest.raises(ArithmeticError):
        Core(store, new_engine=NEW_ENGINE).play(poisoned(1))


def test_an_alert_that_failing_rules_never_gave_out_is_still_issued(store, monkeypatch):
    update, lost = Alerter.update, []

    def lose_the_first(alerter, *arguments):
        alerts = update(alerter, *arguments)
        if alerts and not lost:
            lost.extend(alerts)
            raise KeyError
        return alerts

    monkeypatch.setattr(Alerter, "update", lose_the_first)
    core = Core(store, failures=(failures := Failures())).play(SENT)
    assert failures.counts == {"the alert rules": 1}
    check_one_earthquake_and_one_alert(core.events, core.alerts)
    assert core.alerts[0]["sequence"] == 1
    assert len(history.alerts(store, 1)) == len(core.alerts)


def test_the_dashboard_and_the_log_get_what_could_not_be_published(store):
    class Broken:
        def publish(self, topic, payload):
            raise OSError

    class Page(list):
        show = list.append

    batch, page, failures = Batch(alerts=Core(store).play(SENT).alerts[:1]), Page(), Failures()
    with capture_logs() as log:
        Publishers(Config(), Broken(), page, Receivers(Config()), failures).send(batch, T0_MS)
    assert page == [batch]
    assert [each["event"] for each in log] == ["failure", "alert"]
    assert failures.problem(T0_MS) == "OSError in publishing"


def test_a_real_server_reports_its_engines_failure_and_still_warns(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import failing_engine\nfailing_engine.install()\n")
    folders = (tmp_path, Path(__file__).parent.parent, os.environ.get("PYTHONPATH", ""))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, folders)))
    with ServerProcess(tmp_path, ANY_PORTS + HOME_TOML) as served:
        served.ready()
        wait_for(lambda: served.get("health").ok, 90)
        sent = event_messages_now(seconds=14)
        poison = message("pick", POISON, t=sent[0]["t"] + 6000)
        with Fleet([served.broker], 3) as fleet:
            play(fleet, packets(sorted([*sent, poison], key=lambda each: each["t"])))
        (alert, *_) = wait_for(lambda: served.get("api/v1/alerts").json(), 60)
        health = wait_for(lambda: not (each := served.get("health")).ok and [each], 30)[0]
        metrics = served.get("metrics").text
    assert alert["site"] == "Home"
    assert health.status_code == 503
    assert health.json()["problems"] == {"pipeline": "ArithmeticError in the engine"}
    assert 'yure_pipeline_failures_total{part="the engine"} 1.0' in metrics
    (failure,) = (line for line in served.log if line["event"] == "failure")
    assert "broken for good" in failure["trace"]
