"""A server, a node with no hardware and a drill, as a new user runs them, in a real browser."""

import json
import re
import subprocess
import sys
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from browser import browsing
from serving import HOME_TOML, Core, event_messages, taken, web_hook
from support import T0, off_km, records_of, write_plain
from yure_aggregator.config import Config
from yure_aggregator.geography import Station
from yure_aggregator.pipeline.batch import Batch
from yure_aggregator.service.drills import DrillRelay
from yure_aggregator.service.receivers import Receivers
from yure_sim.mqtt.subscription import Subscription
from yure_sim.scenario.sources import PointSource
from yure_tools.bench.server.load import ANY_PORTS
from yure_tools.bench.server.server_process import ServerProcess

PHONE = {"width": 375, "height": 667}
# The browser's own sound and notifications cannot be observed, so their use is noted.
LISTENING = """window.told = []; window.notes = 0;
window.Notification = class { static permission = "granted"; static requestPermission() {}
  constructor(title) { told.push(title); } };
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { notes++; start.call(this, at); };"""


def test_a_lone_sensor_and_a_drill_reach_the_page_a_web_hook_and_a_phone(tmp_path):
    station, source = Station("LONE", 35.1, 135.15), PointSource(35, 135, 10, 5.8, T0 - 2)
    played = write_plain(tmp_path, records_of([source], [station], 8)[0])
    with ExitStack() as stack:
        (hook, posts), (push, pushes), (other, unsent) = (
            stack.enter_context(web_hook()) for _ in "abc"
        )
        toml = ANY_PORTS + HOME_TOML + f'sensors = ["LONE"]\nwebhooks = [{{ url = "{hook}" }}]\n'
        toml += f'notify = ["{push.replace("http", "json")}"]\n'
        toml += HOME_TOML.replace("Home", "School") + f'webhooks = [{{ url = "{other}" }}]\n'
        server = stack.enter_context(ServerProcess(tmp_path, toml)).ready()
        link = stack.enter_context(Subscription(server.broker, "reader", "yure/v1/+/+"))

        def start(*arguments):
            command = [sys.executable, "-m", "yure_tools", *map(str, arguments), server.config]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            stack.callback(process.kill)
            return process

        start("node", "--play", played, "--place", "35.25,135.2", "--server")
        desk = stack.enter_context(browsing(server.url, timezone_id="Asia/Tokyo"))
        context = desk.context.browser.new_context(viewport=PHONE, locale="ja-JP")
        phone = context.new_page()
        phone.goto(server.url)
        desk.evaluate(LISTENING + "0")
        desk.get_by_role("button", name="Sound off").click()
        expect(desk.locator(".detection")).to_contain_text("It may not be an earthquake")
        expect(desk.locator(".calm")).to_contain_text("No confirmed earthquake")
        expect(desk.locator("#clock")).to_contain_text("GMT+9")
        expect(phone.locator(".detection")).to_contain_text("LONEで揺れを検知")

        drill = start("drill", "--site", "Home", "--magnitude", 6.5, "--json", "--config")
        desk.goto(server.url + "#/stations/LONE")
        desk.get_by_role("button", name="Show the live trace").click()
        expect(desk.locator(".trace path")).to_have_count(3)
        expect(desk.locator("#warning")).to_contain_text(re.compile("^DRILL: Earthquake: JMA"))
        expect(phone.locator("#exercise")).to_contain_text("訓練")
        for part in (".alert .countdown", ".alert .source", ".epicentre"):
            expect(phone.locator(part).first).to_be_in_viewport(ratio=1)
        expect(phone.locator(".alert .source").first).to_contain_text(
            re.compile(r"M\d.\d 暫定値 · .+")
        )
        assert phone.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        desk.get_by_role("link", name="Live").click()
        expect(desk.locator(".event .tag")).to_have_text("DRILL")
        result = json.loads(drill.communicate(timeout=120)[0])
        assert desk.evaluate("notes") >= 6
        assert [each[:9] for each in desk.evaluate("told")][:2] == ["EXERCISE:", "DRILL: Ea"]

        desk.get_by_role("link", name="Earthquakes").click()
        expect(desk.locator(".sheet")).to_contain_text("None yet.")
        desk.locator("tbody a").first.click()
        expect(desk.locator(".waveform line")).to_have_count(2)  # P and S
        (kept,) = server.get("api/v1/detections").json()
        day = server.get("api/v1/stations/day?code=LONE").json()["peaks"]
        assert server.get("api/v1/alerts").json() == server.events() == []
        assert server.get("health").json()["problems"] == {}
        topics = {topic.split("/")[2] for topic, _ in taken(link, [])}
    assert (drill.returncode, [each["problem"] for each in result["deliveries"]]) == (0, ["", ""])
    assert kept["distance_km"] == pytest.approx((off_km(station, source) ** 2 + 100) ** 0.5, abs=4)
    assert max(filter(None, day))[0] == kept["intensity"] > 3
    sent = [json.loads(body) for _, body in posts]
    assert {(each["type"], each["exercise"]) for each in sent} == {
        ("alert", True),
        ("detection", True),
    }
    assert {json.loads(body)["title"][:7] for _, body in pushes} == {"DRILL: "}
    assert unsent == [] and "drills" in topics and not topics & {"alerts", "cap", "events"}
    assert "s3cret" not in json.dumps(server.log)


def test_a_drill_is_refused_unless_it_is_marked_and_while_a_real_earthquake_is_recent(store):
    class Outputs:
        def publish_now(self, topic, payload):
            replies.append(json.loads(payload))

        def tell(self, kind, body):
            shown.append(body)

    core, replies, shown = Core(store).play(event_messages(seconds=10)), [], []
    relay = DrillRelay(Config(), Outputs(), Outputs(), Receivers(Config()))
    state = {
        "id": "drill-1",
        "exercise": True,
        "sites": [],
        "events": [],
        "alerts": [],
        "stations": [],
    }
    assert not relay.receive(json.dumps(state | {"alerts": core.alerts}).encode())
    for changes in ({}, {"id": "drill-2"}, {"sites": ["Home"]}):
        relay.receive(json.dumps(state | changes).encode())
    relay.note_real(Batch(alerts=core.alerts))
    relay.receive(json.dumps(state).encode())
    starts = ["", "another drill", "it has no sit", "there has bee"]
    assert ([each.get("error", "")[:13] for each in replies], len(shown)) == (starts, 1)


def test_a_drill_that_would_warn_nobody_or_has_no_server_says_so(yure, tmp_path):
    (tmp_path / "yure.toml").write_text(ANY_PORTS + HOME_TOML)
    drill = ("drill", "--config", "yure.toml", "--magnitude", 4.5)
    assert "no site 'Away'; it has Home" in yure(*drill, "--site", "Away", status=2).stderr
    assert "would raise no alert at Home" in yure(*drill, "--all-sites", status=2).stderr
    assert "start the service first" in yure(*drill, status=2).stderr
