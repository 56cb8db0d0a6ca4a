"""The loop that a board and a Pi both run."""

from yure_edge import arrays
from yure_edge.firmware.feeder import Feeder
from yure_edge.firmware.identity import root_of, site_of
from yure_edge.firmware.remote import Remote
from yure_edge.firmware.waveforms import Waveforms
from yure_edge.node import Node
from yure_edge.sensors.sampler import Sampler
from yure_edge.settings import Settings
from yure_edge.uplink.dispatch import Dispatcher
from yure_edge.uplink.outbox import Outbox
from yure_edge.uplink.uplink import Uplink
from yure_shared import topics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from yure_edge.interfaces import Connection, Host

VERSION = "0.1.0"
# Rests differ in length, or the reads could fall in step with the samples and bias their times.
_LONGEST_REST_MS, _DITHER_MS = 95, 11


class Firmware:
    """Call `turn` for ever. `config` is from `yure_edge.firmware.config.parse`."""

    def __init__(self, host: "Host", config: dict) -> None:
        site, root, folder = site_of(config), root_of(config), host.folder
        self._host = host
        self._commands_topic = topics.command_topic(root, site.code)
        self._sampler = Sampler(host)
        settings = Settings(**config["settings"])
        self._node = Node(site, host.rate_hz, 0, settings, "exercise" in config, host.log)
        self._feeder = Feeder(self._sampler, self._node, host.log)
        self._alarm = self._node.alarm
        self._is_exercise = "exercise" in config
        self._alerts: dict = {}
        self._alert_ms = 0
        self._waveforms = Waveforms(folder + "waveforms", self._sampler, host.clock)
        self._uplink = Uplink(self._connect, Outbox(folder + "outbox"), host.log)
        self._dispatcher = Dispatcher(self._uplink, host.clock, root, self.describe)
        replies_topic = topics.reply_topic(root, site.code)
        self._remote = Remote(
            self._node,
            self._uplink,
            self._waveforms,
            replies_topic,
            folder + "settings.json",
            self.describe,
            self._take_update,
            self._feeder,
            host.run,
        )
        self._dither_ms = self._rested_ms = self._described_us = 0
        self._is_busy = True

    def turn(self) -> None:
        """A little of each job, the sensor's first; and then a rest, unless samples are waiting."""
        host, feeder = self._host, self._feeder
        self._sampler.poll()
        sent = feeder.step(host.now_us())
        # With nothing under way, the other jobs can wait for the next step.
        if sent is not None or self._is_busy or not feeder.matrix:
            self._attend(sent)
        if rest_ms := feeder.ms_until_step():
            self._dither_ms = (self._dither_ms + 7) % _DITHER_MS
            rest_ms = min(rest_ms, _LONGEST_REST_MS) + self._dither_ms
            self._rested_ms += rest_ms
            host.rest(rest_ms)

    def _attend(self, sent: list | None) -> None:
        host, node, uplink, matrix = self._host, self._node, self._uplink, self._feeder.matrix
        now_ms = host.now_us() // 1000
        host.set_alarm(self._is_ringing(now_ms))
        for message in sent or ():
            if message["type"] != "status":
                self._waveforms.note(message, matrix)
            self._dispatcher.post(message)
            self._sampler.top_up()
        has_network = host.poll(uplink.is_up)
        self._dispatcher.poll(now_ms - self._feeder.lag_ms())
        uplink.poll(now_ms, has_network)
        while (alert := uplink.alert()) is not None:
            utc_ms = host.clock.is_set * host.clock.utc_us(1000 * now_ms) // 1000
            self._alert_ms = host.run(
                "alert", alert, self._alerts, now_ms, utc_ms, self._is_exercise
            )
            host.set_alarm(self._is_ringing(now_ms))
        if sent:
            self._sampler.top_up()
        self._waveforms.poll(node.is_shaking() and bool(matrix))
        is_replying = self._remote.poll(now_ms)
        self._is_busy = is_replying or not (uplink.is_settled() and uplink.outbox.is_empty())
        if now_ms > host.boot.get("due_ms", now_ms) and self._is_calm():
            status: dict = {}
            self.describe(status)
            host.run("follow", host.boot, status, uplink.is_settled())

    def _is_ringing(self, now_ms: int) -> bool:
        return now_ms < max(self._alarm.until_ms, self._alert_ms)

    def _is_calm(self) -> bool:
        return not (self._node.is_shaking() or self._is_ringing(self._host.now_us() // 1000))

    def _take_update(self, command: dict) -> dict:
        """An earthquake has first call on the processor, the memory and the flash."""
        if not self._is_calm():
            return {"wait": "shaking"}
        host, pause = self._host, self._sampler.top_up
        return host.run(command["step"], command, host.boot, self._commands_topic, pause)

    def stop(self, patience_ms: int) -> None:
        """Say goodbye, if the broker answers in this time, and save what it may not have."""
        host, uplink = self._host, self._uplink
        now_ms = host.now_us() // 1000
        end_ms = now_ms + patience_ms
        host.set_alarm(False)
        self._waveforms.close()
        for message in self._node.stop():
            self._dispatcher.post(message)
        self._dispatcher.close_summary()
        while uplink.is_up and now_ms < end_ms:
            self._dispatcher.poll(now_ms)
            uplink.poll(now_ms, True)
            if uplink.is_settled() and uplink.outbox.is_empty():
                uplink.drop()
            host.rest(20)
            now_ms = host.now_us() // 1000
        uplink.outbox.save(now_ms, True)

    def _connect(self) -> "Connection":
        will = self._dispatcher.last_will(self._node.last_will())
        return self._host.connect(will, self._commands_topic)

    def describe(self, status: dict) -> None:
        """Add the clock, the settings and the node's health to a status or a reply."""
        host, sampler, outbox = self._host, self._sampler, self._uplink.outbox
        now_us, clock, health = host.now_us(), host.clock, host.health()
        busy = 1 - 1000 * self._rested_ms / max(now_us - self._described_us, 1)
        self._described_us, self._rested_ms = now_us, 0
        health.update(sampler.faults)
        health.update(self._node.health())
        health["firmware"] = (host.boot["version"] or VERSION) + " " + arrays.BACK_END
        health["uptime_s"] = now_us // 1_000_000
        health["busy_percent"] = max(round(100 * busy), 0)
        health["sensor_starts"] = sampler.starts
        health["connections"] = self._uplink.connections
        health["outbox_files"] = len(outbox.journal.files)
        health["dropped"] = outbox.dropped + outbox.journal.discarded
        health["alarm"] = self._is_ringing(now_us // 1000)
        if self._feeder.matrix:
            status["rate_hz"] = round(sampler.rate_hz(), 3)
            health["tilt_deg"] = self._feeder.tilt_deg
            health["noise_gal"] = round(self._node.noise_gal(), 3)
        else:
            status.pop("rate_hz", None)
        if clock.is_set:
            health["clock_age_s"] = (now_us - clock.checked_us) // 1_000_000
        if problem := sampler.problem or outbox.problem or self._waveforms.problem:
            health["problem"] = problem[:120]
        status["clock"] = clock.SOURCE if clock.is_set else "unset"
        status["health"], status["settings"] = health, self._node.settings.to_json()
