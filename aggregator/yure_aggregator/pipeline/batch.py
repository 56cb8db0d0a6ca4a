"""What one tick of the pipeline took in and gave out, and how that is published."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from yure_aggregator.alerts.cap import to_cap
from yure_aggregator.alerts.rules import Alert
from yure_aggregator.estimation.association.refusals import Refusal
from yure_aggregator.estimation.engine.solution import Solution
from yure_aggregator.gazetteer.towns import place_names
from yure_shared import messages, topics

#: (time received in ms since 1970, message), in order of time.
Log = Iterable[tuple[int, dict]]


@dataclass(eq=False)
class Batch:
    """`events`, `distant` and `detections` are new versions, as the objects of those names.

    `solutions` are what the alert rules saw. They differ from `events` only where another region
    publishes the event, or in their version numbers after a restart.
    """

    now_ms: int = 0
    #: Each message with its payload, except the peaks that came at QoS 0.
    messages: list[tuple[dict, bytes]] = field(default_factory=list)
    peaks: list[bytes] = field(default_factory=list)
    solutions: list[Solution] = field(default_factory=list)
    events: list[dict[str, Any]] = field(default_factory=list)
    distant: list[dict[str, Any]] = field(default_factory=list)
    detections: list[dict[str, Any]] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    #: For each of the pipeline's `trials`, the alerts that its rules would send.
    trial_alerts: list[list[Alert]] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)

    @property
    def rows(self) -> int:
        """How many rows of a store it fills, apart from its `peaks`."""
        parts = (
            self.messages,
            self.events,
            self.distant,
            self.detections,
            self.alerts,
            self.refusals,
        )
        return sum(len(part) for part in parts)


def event_message(event: dict) -> dict:
    """What is published of an EVENT."""
    brief = {k: v for k, v in event.items() if k not in ("arrivals", "station_magnitudes")}
    return {"v": messages.VERSION, "type": "event", **with_place(brief)}


def with_place(located: dict) -> dict:
    """An event or an alert with its epicentre in words, which the store's events do not have."""
    return place_names(located["lat"], located["lon"]) | located


def detection_message(detection: dict) -> dict:
    """What is published of a DETECTION."""
    return {"v": messages.VERSION, "type": "detection", **detection}


def distant_message(distant: dict) -> dict:
    """What is published of a DISTANT."""
    return {"v": messages.VERSION, "type": "distant", **distant}


def publish(
    batch: Batch,
    root: str,
    send: Callable[[str, bytes], None],
    network: str = "yure",
    on_alert: Callable[[Alert], None] = lambda alert: None,
) -> None:
    """Give `send` each topic and payload, alerts first. `network` is the sender's name in CAP.

    `on_alert` is called for each alert once it is sent.
    """
    for alert in batch.alerts:
        send(topics.alert_topic(root, alert["site"]), messages.encode(alert))
        send(topics.alert_topic(root, alert["site"], "cap"), to_cap(alert, network))
        on_alert(alert)
    for event in batch.events:
        send(topics.event_topic(root, event["id"]), messages.encode(event_message(event)))
    for distant in batch.distant:
        send(topics.distant_topic(root, distant["id"]), messages.encode(distant_message(distant)))
    for each in batch.detections:
        send(
            topics.detection_topic(root, each["station"]), messages.encode(detection_message(each))
        )
