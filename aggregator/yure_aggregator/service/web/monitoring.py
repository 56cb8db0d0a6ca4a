"""Routes for monitoring the service: its health, and its metrics for Prometheus."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from yure_aggregator.service.web import schemas
from yure_aggregator.service.web.context import State
from yure_aggregator.service.web.live import LiveState

router = APIRouter()
# By its key in the health: the metric's kind, its name, its label if it has one, and its meaning.
_METRICS: dict[str, tuple] = {
    "ok": (GaugeMetricFamily, "healthy", None, "1 if there is no problem"),
    "troubled": (GaugeMetricFamily, "problem", "part", "1 for each part that has one"),
    "stations": (GaugeMetricFamily, "stations", "state", "Stations"),
    "messages": (CounterMetricFamily, "messages", "type", "Valid messages from nodes"),
    "dropped": (CounterMetricFamily, "dropped_messages", "reason", "Deliveries refused"),
    "failures": (CounterMetricFamily, "pipeline_failures", "part", "Exceptions that it survived"),
    "unstored": (CounterMetricFamily, "unstored_messages", None, "Lost to a failing store"),
    "solutions": (CounterMetricFamily, "solutions", None, "Versions of events published"),
    "alerts": (CounterMetricFamily, "alerts", None, "Messages of alerts published"),
    "webhook_deliveries": (CounterMetricFamily, "webhook_deliveries", None, "Posts accepted"),
    "webhook_failures": (CounterMetricFamily, "webhook_failures", None, "Posts that failed"),
    "detections": (CounterMetricFamily, "local_detections", None, "Shaking at single stations"),
    "push_deliveries": (CounterMetricFamily, "push_deliveries", None, "Pushes accepted"),
    "push_failures": (CounterMetricFamily, "push_failures", None, "Pushes that failed"),
    "feed_delays": (GaugeMetricFamily, "feed_delay_seconds", "feed", "The median of its stations"),
    "feeds_cpu_s": (CounterMetricFamily, "feeds_cpu_seconds", None, "The feeds' process's time"),
    "broker_connections": (CounterMetricFamily, "broker_connections", None, "Connections made"),
    "cpu_s": (CounterMetricFamily, "engine_cpu_seconds", None, "The engine's process's time"),
    "longest_tick_s": (GaugeMetricFamily, "longest_tick_seconds", None, "In the last second"),
    "disk_free_bytes": (GaugeMetricFamily, "disk_free_bytes", None, "Where the state is kept"),
}


@router.get("/health", response_model=schemas.Health, responses={503: {"model": schemas.Health}})
async def health(live: State, response: Response) -> Any:
    report = live.health()
    response.status_code = 200 if report["ok"] else 503
    return report


@router.get("/metrics", response_class=Response)
async def metrics(live: State) -> Response:
    return Response(generate_latest(_Metrics(live)), media_type=CONTENT_TYPE_LATEST)


@dataclass
class _Metrics(Collector):
    live: LiveState

    def collect(self) -> Iterator[Metric]:
        report = self.live.health()
        delays_s = {each["name"]: each["delay_s"] for each in report.get("feeds", ())}
        report["feed_delays"] = {name: s for name, s in delays_s.items() if s is not None}
        report["troubled"] = dict.fromkeys(report["problems"], 1)
        for key, (kind, name, label, meaning) in _METRICS.items():
            if key in report:
                family = kind(f"yure_{name}", meaning, labels=[label] if label else [])
                for which, value in report[key].items() if label else [(None, report[key])]:
                    family.add_metric([which] if label else [], float(value))
                yield family
