"""MQTT topics. See docs/reference/protocol.md."""

LIVE_ROOT = "yure"
_EXERCISE_ROOT = "yure-exercise"
_PLAIN = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"


def level(text: str) -> str:
    """Percent-encode text as one topic level, so that it holds no separator or wildcard."""
    return "".join(chr(b) if bytes((b,)) in _PLAIN else f"%{b:02X}" for b in text.encode())


def exercise_root(name: str) -> str:
    """The root of one replay or drill. No subscription under the live root sees it."""
    return _EXERCISE_ROOT + "/" + level(name)


def node_topic(root: str, station: str, kind: str) -> str:
    """Where a station publishes messages of one kind: pick, peaks or status."""
    return root + "/v1/nodes/" + level(station) + "/" + kind


def all_nodes(root: str) -> str:
    """The filter that matches every message of every node."""
    return root + "/v1/nodes/+/+"


def command_topic(root: str, station: str) -> str:
    """Where a station listens for commands."""
    return root + "/v1/commands/" + level(station)


def reply_topic(root: str, station: str) -> str:
    """Where it answers them."""
    return root + "/v1/replies/" + level(station)


def alert_topic(root: str, site: str, kind: str = "alerts") -> str:
    """Where the aggregator publishes a site's alerts; with "cap" for the kind, them in CAP; and
    with "drills", those of `yure drill`.
    """
    return root + "/v1/" + kind + "/" + level(site)


def detection_topic(root: str, station: str) -> str:
    """Where the aggregator publishes each version of a station's local detections."""
    return root + "/v1/detections/" + level(station)


def drill_topic(root: str, kind: str = "state") -> str:
    """Where `yure drill` sends its state; or, with "reply", where the aggregator answers."""
    return root + "/v1/drill/" + kind


def event_topic(root: str, event_id: str) -> str:
    """Where the aggregator publishes each version of an earthquake's solution."""
    return root + "/v1/events/" + level(event_id)


def distant_topic(root: str, distant_id: str) -> str:
    """Where the aggregator publishes each version of an earthquake too far away to locate."""
    return root + "/v1/distant/" + level(distant_id)
