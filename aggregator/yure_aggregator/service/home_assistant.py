"""Show each site in Home Assistant as a device, by MQTT discovery on Home Assistant's broker."""

import json
import time
import zlib
from dataclasses import replace
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from yure_aggregator.broker_address import Address
from yure_aggregator.config import Config, HomeAssistant, Site
from yure_aggregator.messaging.session import refusal, tls_context
from yure_aggregator.utc import parse_time

_KEEPALIVE_S, _DETECTION_S = 30, 600.0
# By its key in a site's state: each entity's component, its name, and its other settings.
_ALERT_ENTITIES: dict[str, tuple[str, str, dict]] = {
    "alert": ("binary_sensor", "Earthquake alert", {"device_class": "safety"}),
    "drill": ("binary_sensor", "Drill", {"icon": "mdi:bell-ring-outline"}),
    "intensity": ("sensor", "Expected JMA intensity", {"icon": "mdi:pulse"}),
    "mercalli": ("sensor", "Expected Mercalli intensity", {"icon": "mdi:pulse"}),
    "s_wave_time": ("sensor", "Shaking arrives", {"device_class": "timestamp"}),
    "magnitude": ("sensor", "Magnitude", {"icon": "mdi:earth"}),
    "place": ("sensor", "Epicentre", {"icon": "mdi:map-marker"}),
}
_SENSOR_ENTITIES: dict[str, tuple[str, str, dict]] = {
    "shaking": ("binary_sensor", "Shaking", {"device_class": "vibration"}),
    "measured": ("sensor", "Measured JMA intensity", {"icon": "mdi:pulse"}),
}


class HomeAssistantLink:
    """Give it sites' alerts and detections with `take`, and call `check` once a second.

    A drill turns on its own entity and changes no other, so that it starts no real automation.
    """

    def __init__(self, config: Config, settings: HomeAssistant) -> None:
        self._prefix, self._sites = settings.prefix, {site.name: site for site in config.sites}
        self._id = (
            f"yure_{_slug(f'{config.name} {config.root} {config.region and config.region.name}')}"
        )
        self._availability = f"{self._id}/availability"
        #: By site and then by id, each message that stands and the time at which it lapses.
        self._standing: dict[str, dict[str, tuple[dict, float]]] = {n: {} for n in self._sites}
        self._published: dict[str, dict] = {}
        self._must_announce = False
        self.problem = ""
        address = replace(Address.parse(settings.url), ca_file=settings.ca)
        client = self._client = paho.Client(CallbackAPIVersion.VERSION2, self._id)
        if address.username:
            client.username_pw_set(address.username, address.password)
        if context := tls_context(address):
            client.tls_set_context(context)
        client.will_set(self._availability, "offline", 1, retain=True)
        client.reconnect_delay_set(1, 10)
        client.on_connect, client.on_message = self._on_connect, self._on_status
        client.on_connect_fail = lambda *_: setattr(self, "problem", f"cannot reach {address}")
        client.on_disconnect = self._on_disconnect
        client.connect_async(address.host, address.port, _KEEPALIVE_S)
        client.loop_start()

    def take(self, site: str, message: dict) -> None:
        standing = self._standing[site]
        if message["type"] == "detection":
            standing[message["id"]] = message, time.time() + _DETECTION_S
        elif message["status"] == "cancelled":
            standing.pop(message["id"], None)
        else:
            standing[message["id"]] = message, parse_time(message["expires"])
        self._publish_state(site)

    def check(self) -> None:
        if self._must_announce:
            self._must_announce, self._published = False, {}
            for site in self._sites.values():
                self._announce(site)
                self._publish_state(site.name)
            self._client.publish(self._availability, "online", 1, retain=True)
        for name in [name for name, standing in self._standing.items() if standing]:
            self._publish_state(name)

    def close(self) -> None:
        """Its thread is not waited for, since it may be seconds into an attempt to connect."""
        if self._client.is_connected():
            self._client.publish(self._availability, "offline", 1, retain=True)
            self._client.disconnect()

    def _on_connect(self, client: paho.Client, _: Any, __: Any, reason: Any, ___: Any) -> None:
        self.problem = refusal(reason) if reason.is_failure else ""
        if not reason.is_failure:
            client.subscribe(f"{self._prefix}/status")
            self._must_announce = True

    def _on_disconnect(self, *_: Any) -> None:
        self.problem = self.problem or "its broker closed the connection"

    def _on_status(self, _: Any, __: Any, message: paho.MQTTMessage) -> None:
        """Home Assistant says this when it has started."""
        self._must_announce |= message.payload == b"online"

    def _announce(self, site: Site) -> None:
        device = f"{self._id}_{_slug(site.name)}"
        entities = _ALERT_ENTITIES | (_SENSOR_ENTITIES if site.sensors else {})
        for key, (component, name, settings) in entities.items():
            entity = settings | {
                "name": name,
                "unique_id": f"{device}_{key}",
                "state_topic": self._state_topic(site.name),
                "value_template": f"{{{{ value_json.{key} }}}}",
                "availability_topic": self._availability,
                "device": {"identifiers": [device], "name": f"Yure {site.name}", "model": "Site"},
                "origin": {"name": "Yure"},
            }
            topic = f"{self._prefix}/{component}/{device}/{key}/config"
            self._client.publish(topic, json.dumps(entity), 1, retain=True)

    def _state_topic(self, site: str) -> str:
        return f"{self._id}/{_slug(site)}/state"

    def _publish_state(self, site: str) -> None:
        standing = self._standing[site]
        for name in [name for name, (_, end_s) in standing.items() if end_s < time.time()]:
            del standing[name]
        state = _state([message for message, _ in standing.values()], self._sites[site].language)
        # Nothing is queued for a broker that is away, since an alert would come stale.
        if state != self._published.get(site) and self._client.is_connected():
            self._published[site] = state
            self._client.publish(self._state_topic(site), json.dumps(state), 0, retain=True)


def _state(standing: list[dict], language: str) -> dict[str, Any]:
    def strongest(kind: str) -> dict:
        real = (each for each in standing if each["type"] == kind and not each["exercise"])
        return max(real, key=lambda each: each["intensity"], default={})

    alert, detection = strongest("alert"), strongest("detection")
    switches = {
        "alert": alert,
        "drill": any(each["exercise"] and each.get("ongoing", True) for each in standing),
        "shaking": any(each.get("ongoing") and not each["exercise"] for each in standing),
    }
    return {
        **{key: "ON" if is_on else "OFF" for key, is_on in switches.items()},
        **{key: alert.get(key) for key in ("intensity", "mercalli", "s_wave_time", "magnitude")},
        "place": alert.get("place_ja" if language == "ja" else "place"),
        "measured": detection.get("intensity"),
    }


def _slug(name: str) -> str:
    """Discovery's topics take only letters, digits, hyphens and underscores."""
    return f"{zlib.crc32(name.encode()):08x}"
