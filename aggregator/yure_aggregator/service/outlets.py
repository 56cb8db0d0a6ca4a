"""Where events and alerts go: the broker, web hooks, the dashboard and the log."""

import time

import structlog

from yure_aggregator.alerts.cap import to_cap
from yure_aggregator.alerts.webhooks import Courier
from yure_aggregator.intake import event_message
from yure_aggregator.mqtt.session import Session
from yure_aggregator.service.config import Config
from yure_aggregator.service.recorder import Batch
from yure_aggregator.web.dashboard import Dashboard
from yure_shared import messages, topics

_log = structlog.get_logger()


class Outlets:
    def __init__(self, config: Config, session: Session, dashboard: Dashboard) -> None:
        self._config, self._session, self._dashboard = config, session, dashboard
        self._hooks = {site.name: site.webhooks for site in config.sites}
        self._couriers = {hook: Courier(hook) for hooks in self._hooks.values() for hook in hooks}

    def send(self, batch: Batch) -> None:
        """Alerts first."""
        root = self._config.root
        for alert in batch.alerts:
            bodies = {"json": messages.encode(alert), "cap": to_cap(alert, self._config.name)}
            self._session.publish(topics.alert_topic(root, alert["site"]), bodies["json"])
            self._session.publish(topics.alert_topic(root, alert["site"], "cap"), bodies["cap"])
            for hook in self._hooks.get(alert["site"], ()):
                self._couriers[hook].post(alert["id"], bodies[hook.format])
        for event in map(event_message, batch.events):
            self._session.publish(topics.event_topic(root, event["id"]), messages.encode(event))
            self._dashboard.tell("event", event)
            if event["version"] == 1 or event["withdrawn"]:
                names = ("id", "lat", "lon", "magnitude", "n_stations", "withdrawn", "exercise")
                _log.info("earthquake", **{name: event[name] for name in names})
        for alert in batch.alerts:
            self._dashboard.tell("alert", alert)
            _log.info(
                "alert", **{name: alert[name] for name in ("id", "site", "status", "intensity")}
            )

    def problems(self) -> dict[str, str]:
        return {f"webhook {c.name}": c.problem for c in self._couriers.values() if c.problem}

    def figures(self) -> dict[str, int]:
        couriers = self._couriers.values()
        return {
            "webhook_deliveries": sum(courier.delivered for courier in couriers),
            "webhook_failures": sum(courier.failures for courier in couriers),
        }

    def drain(self, patience_s: float) -> None:
        end_s = time.monotonic() + patience_s
        while time.monotonic() < end_s and not all(
            courier.is_idle() or courier.problem for courier in self._couriers.values()
        ):
            time.sleep(0.02)
