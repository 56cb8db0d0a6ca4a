"""Pushes, retries and Home Assistant, all to receivers of our own on loopback."""

import json
import logging
import subprocess
import time

import jinja2
import pytest

from serving import HOME, Core, event_messages, taken, web_hook
from support import free_port, is_open, message, program
from yure_aggregator.alerts import sender
from yure_aggregator.alerts.wording import in_words
from yure_aggregator.broker_address import Address
from yure_aggregator.config import Config, HomeAssistant, Webhook
from yure_aggregator.errors import InputError
from yure_aggregator.pipeline.batch import detection_message
from yure_aggregator.service.receivers import Receivers
from yure_aggregator.utc import format_time
from yure_sim.mqtt.subscription import Subscription
from yure_tools.bench.server.server_process import wait_for


@pytest.fixture
def alert(store):
    """One whose S wave comes in 20 s."""
    first, now_s = Core(store).play(event_messages(seconds=10)).alerts[0], time.time()
    times = {"sent": now_s, "s_wave_time": now_s + 20, "expires": now_s + 200}
    return first | {name: format_time(s) for name, s in times.items()} | {"seconds_until_s": 20.0}


def receivers_of(**fields):
    return Receivers(Config(sites=[HOME.model_copy(update=fields)]))


def settle(receivers):
    wait_for(lambda: all(each.is_idle() for each in receivers.of("Home")), 30)


def test_a_retried_message_gives_the_seconds_that_are_left_by_then(alert, monkeypatch, caplog):
    monkeypatch.setattr(sender, "_WAITS_S", (2.0,))
    caplog.set_level(logging.DEBUG)
    with web_hook([500]) as (hook, posts), web_hook([500]) as (url, pushes):
        push = url.replace("http://", "json://me:pa55word@")
        receivers = receivers_of(webhooks=[Webhook(url=hook)], notify=[push])
        receivers.send_alert(alert)
        problems = wait_for(lambda: len(found := receivers.check()) == 2 and found, 30)
        settle(receivers)
    first, second = (json.loads(body) for _, body in posts)
    assert first["seconds_until_s"] - second["seconds_until_s"] >= 1.9
    assert second["seconds_until_s"] + second["delay_s"] == pytest.approx(20, abs=0.11)
    said = [int(json.loads(body)["message"].split()[2]) for _, body in pushes]
    assert said[0] - said[1] >= 2
    shown = json.dumps(problems) + caplog.text + repr(receivers._config)
    assert "notify[1] of Home, JSON" in problems and "s3cret" not in shown and "pa55" not in shown


def test_people_are_pushed_only_what_is_new_to_them(alert, store):
    updates = [("4", "updated"), ("3", "updated"), ("5+", "updated"), (None, "cancelled")]
    now_ms = round(1000 * time.time())
    core = Core(store, now_ms / 1000)
    core.play([message("peaks", "A1", k, now_ms + 1000 * k, intensity=2 + k) for k in range(3)])
    core.until(now_ms + 20_000)
    with web_hook() as (url, pushes):
        receivers = receivers_of(notify=[url.replace("http", "json")], sensors=["A1"])
        for name, status in [("4", "issued"), *updates]:
            receivers.send_alert(alert | {"intensity_class": name, "status": status})
            settle(receivers)
        for detection in core.detections:
            receivers.send_detection(detection_message(detection))
            receivers.send_detection(detection_message(detection | {"station": "B", "id": "b"}))
            settle(receivers)
    assert [json.loads(body)["title"] for _, body in pushes] == [
        "Earthquake: JMA intensity 4 expected at Home",
        "Earthquake: JMA intensity 5+ expected at Home",
        "Earthquake alert cancelled at Home",
        "A1 is shaking: JMA intensity 3 so far",
        "A1 shook: JMA intensity 4",
    ]


def test_a_push_is_in_the_sites_language_and_on_its_scale(alert):
    alert |= {"intensity_class": "5-", "mercalli_class": "VII", "exercise": True}
    title, body = in_words(alert, HOME.model_copy(update={"language": "ja", "name": "{0}"}))
    assert title == "【訓練】地震: Homeで震度5弱の見込み"
    assert "あと20秒" in body and alert["place_ja"] in body
    assert "Mercalli intensity VII" in in_words(alert, HOME.model_copy(update={"mercalli": 5}))[0]


@pytest.mark.parametrize("url", ["tgram://s3cret", "s3cret", "nothing://s3cret", ""])
def test_a_bad_push_url_is_refused_without_being_shown(url, caplog):
    with pytest.raises(InputError, match=r"site Home: notify\[1\] is not") as caught:
        receivers_of(notify=[url])
    assert "s3cret" not in str(caught.value) + caplog.text


def test_home_assistant_discovers_a_site_whose_alert_no_drill_turns_on(alert, tmp_path):
    port, heard = free_port(), []
    (tmp_path / "m.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    settings = HomeAssistant(url=f"mqtt://127.0.0.1:{port}")
    receivers = Receivers(Config(sites=[HOME], home_assistant=settings))
    command = [program("mosquitto"), "-c", tmp_path / "m.conf"]

    def entities():
        """As Home Assistant would show them, by their names."""
        receivers.check()
        last = dict(taken(link, heard))
        return {
            each["name"]: jinja2.Template(each["value_template"]).render(value_json=state)
            for topic, each in last.items()
            if topic.startswith("homeassistant/") and (state := last.get(each["state_topic"]))
            if last.get(each["availability_topic"]) == b"online"
        }

    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as broker:
        try:
            wait_for(lambda: is_open(port), 10)
            receivers.open()
            with Subscription(Address("127.0.0.1", port), "assistant", "#") as link:
                wait_for(lambda: entities().get("Earthquake alert") == "OFF", 30)
                receivers.send_alert(alert | {"id": "drill-1", "exercise": True})
                assert (
                    wait_for(lambda: (e := entities())["Drill"] == "ON" and e, 30)[
                        "Earthquake alert"
                    ]
                    == "OFF"
                )
                receivers.send_alert(alert | {"expires": format_time(time.time() + 2)})
                shown = wait_for(lambda: (e := entities())["Earthquake alert"] == "ON" and e, 30)
                wait_for(lambda: entities()["Earthquake alert"] == "OFF", 30)
                receivers.close(0)
                wait_for(lambda: not entities(), 30)
        finally:
            broker.kill()
    assert (shown["Shaking arrives"], shown["Epicentre"]) == (alert["s_wave_time"], alert["place"])
