"""A replay shown on the dashboard."""

import contextlib
import sys
import time
import webbrowser
from collections.abc import Sequence
from pathlib import Path

from yure_aggregator.alerts.rules import Alerter
from yure_aggregator.engine.solution import Solution
from yure_aggregator.geography import Station
from yure_aggregator.intake import event_message
from yure_aggregator.service.config import Config, Http, Site
from yure_aggregator.web.dashboard import Dashboard
from yure_aggregator.web.site import WebSite
from yure_tools.cli import console

_PATIENCE_S = 20.0


class Watching:
    """A `yure_sim.replay.replay.Watcher`. Its alerts go to the page, and nowhere else."""

    def __init__(
        self, port: int, store: Path, label: str, sites: Sequence[Station], model: Path | None
    ) -> None:
        rules = [Site(name=s.code, lat=s.lat, lon=s.lon) for s in sites]
        http = Http(listen=f"127.0.0.1:{port}")
        self._config = Config(exercise="replay", http=http, sites=rules, model=model)
        self._store, self._label, self._alerter = store, label, Alerter(rules)
        self._dashboard: Dashboard | None = None
        self._now_ms = 0

    def begin(self, run: int) -> None:
        dashboard = self._dashboard = Dashboard(
            WebSite(self._config, self._store, run, label=self._label)
        )
        console.say(
            f"Open {dashboard.url} to watch. It starts when you do, or in {_PATIENCE_S:.0f} s.",
            "bold",
        )
        if sys.stderr.isatty():
            with contextlib.suppress(webbrowser.Error):
                webbrowser.open(dashboard.url)
        end_s = time.monotonic() + _PATIENCE_S
        while not dashboard.watched.value and time.monotonic() < end_s:
            time.sleep(0.1)

    def hear(self, message: dict) -> None:
        if message["type"] == "pick":
            self._alerter.note(message, message["t"])
        if self._dashboard and message.get("state") != "stopped":  # its record has only run out
            self._dashboard.note(message, message["t"])

    def tick(self, now_ms: int, solutions: Sequence[Solution]) -> None:
        self._now_ms = now_ms
        if dashboard := self._dashboard:
            for solution in solutions:
                dashboard.tell("event", event_message(solution.to_json(arrivals=False)))
                for alert in self._alerter.update(solution, now_ms / 1000):
                    dashboard.tell("alert", alert)
            dashboard.tick(now_ms)

    def linger(self) -> None:
        """Keep the last moment on show until Ctrl-C."""
        if dashboard := self._dashboard:
            console.say(f"The dashboard stays at {dashboard.url} until you press Ctrl-C.")
            sys.stdout.flush()
            with contextlib.suppress(KeyboardInterrupt):
                while True:
                    dashboard.tell("health", {"problems": {}})
                    dashboard.tick(self._now_ms)
                    time.sleep(0.5)

    def close(self) -> None:
        if self._dashboard:
            self._dashboard.close()
