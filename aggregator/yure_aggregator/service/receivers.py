"""Each site's receivers, and which of its alerts and its sensors' detections each one is sent."""

import time
from collections import defaultdict

from yure_aggregator.alerts.push import push_senders
from yure_aggregator.alerts.sender import Sender
from yure_aggregator.alerts.webhooks import webhook_sender
from yure_aggregator.config import Config, Site
from yure_aggregator.service.home_assistant import HomeAssistantLink
from yure_aggregator.utc import parse_time
from yure_shared import intensity

# Shaking that ended longer ago than this, as a node's outbox may bring, is kept but not sent.
_STALE_S = 900.0
_MOST_REMEMBERED = 10_000


class Receivers:
    """Programs get every message. People are pushed only those that tell them something new."""

    def __init__(self, config: Config) -> None:
        self._config = config
        hooks = {h: webhook_sender(h, config.name) for site in config.sites for h in site.webhooks}
        self._hooks = {site.name: {h: hooks[h] for h in site.webhooks} for site in config.sites}
        self._pushes = {site.name: push_senders(site) for site in config.sites}
        self._senders = [*hooks.values(), *(s for each in self._pushes.values() for s in each)]
        self._owners: dict[str, list[Site]] = defaultdict(list)
        for site in config.sites:
            for code in site.sensors:
                self._owners[code].append(site)
        #: By site and id, how far the last push had got. See `_push_if_further`.
        self._told: dict[tuple[str, str], float] = {}
        self._home_assistant: HomeAssistantLink | None = None

    def open(self) -> None:
        if settings := self._config.home_assistant:
            self._home_assistant = HomeAssistantLink(self._config, settings)

    def of(self, site: str) -> list[Sender]:
        return [*self._hooks[site].values(), *self._pushes[site]]

    def send_alert(self, alert: dict) -> None:
        if (site := alert["site"]) not in self._hooks:  # it was stored under another configuration
            return
        for sender in self._hooks[site].values():
            sender.post(alert)
        if alert["status"] != "updated":
            self._told.pop((site, alert["id"]), None)
        if alert["status"] != "updated" or (alert["seconds_until_s"] or 0) > 0:
            self._push_if_further(
                site, alert, intensity.CLASSES.index(alert["intensity_class"] or "0")
            )
        if self._home_assistant:
            self._home_assistant.take(site, alert)

    def send_detection(self, detection: dict) -> None:
        if time.time() - parse_time(detection["end_time"]) > _STALE_S:
            return
        for site in self._owners.get(detection["station"], ()):
            if detection["intensity"] < site.sensor_intensity:
                continue
            for hook, sender in self._hooks[site.name].items():
                if hook.format == "json":
                    sender.post(detection)
            self._push_if_further(site.name, detection, not detection["ongoing"])
            if self._home_assistant:
                self._home_assistant.take(site.name, detection)

    def _push_if_further(self, site: str, message: dict, stage: float) -> None:
        """An alert goes further if its class rises before S comes; a detection, when it ends."""
        if stage > self._told.get((site, message["id"]), -1):
            self._told[site, message["id"]] = stage
            for sender in self._pushes[site]:
                sender.post(message)
        if len(self._told) > _MOST_REMEMBERED:
            del self._told[next(iter(self._told))]

    def check(self) -> dict[str, str]:
        """Call this once a second. Returns the problems, by receiver."""
        problems = {each.name: each.problem for each in self._senders if each.problem}
        if self._home_assistant:
            self._home_assistant.check()
            problems["Home Assistant"] = self._home_assistant.problem
        return problems

    def figures(self) -> dict[str, int]:
        figures = {}
        for kind, prefix in (("webhook", "webhook"), ("push", "notify")):
            senders = [each for each in self._senders if each.name.startswith(prefix)]
            figures[f"{kind}_deliveries"] = sum(each.delivered for each in senders)
            figures[f"{kind}_failures"] = sum(each.failures for each in senders)
        return figures

    def close(self, patience_s: float) -> None:
        end_s = time.monotonic() + patience_s
        while time.monotonic() < end_s and not all(s.is_idle() or s.problem for s in self._senders):
            time.sleep(0.02)
        if self._home_assistant:
            self._home_assistant.close()
