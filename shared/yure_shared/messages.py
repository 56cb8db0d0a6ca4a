"""Version 1 of the wire format: JSON objects, checked field by field.

See docs/reference/protocol.md.

A message is a plain dict, which is the cheapest record that MicroPython has.
"""

import json

VERSION = 1
MAX_BYTES = 2048
MAX_COMMAND_BYTES = 256
MAX_CODE_CHARS = 32
QOS = {"pick": 1, "peaks": 0, "status": 1}
STATES = ("warming", "listening", "faulty", "stopped", "lost")

_MAX_BRACKETS = 32
_MAX_TIME_MS = 7_258_118_400_000  # the year 2200
_MIN_TIME_MS = -2_208_988_800_000  # the year 1900


class MessageError(ValueError):
    """A payload that is not a valid message. The text says why, and never quotes the payload."""


# A rule is (type, lowest, highest). A leading "?" marks a field that may be absent or null.
# "~" marks one that is also dropped if it is bad: it is younger than version 1, whose senders may
# have put the name to another use.
_TIME = (int, _MIN_TIME_MS, _MAX_TIME_MS)
_COUNT = (int, 0, 1 << 53)
_GAL = (float, 0, 1e12)
_SWING_UM = (float, -1e15, 1e15)
_ENVELOPE = {
    "station": (str, 1, MAX_CODE_CHARS),
    "boot": _TIME,
    "seq": _COUNT,
    "t": _TIME,
    "?exercise": (bool, False, True),
    "~played": (bool, False, True),
    "~clock_error_ms": (float, 0, 1e12),
}
_PEAKS = {
    "span_ms": (int, 0, 86_400_000),
    "pga_gal": _GAL,
    "pga_ud_gal": _GAL,
    "pgv_cms": _GAL,
    "pgv_ud_cms": _GAL,
    "intensity": (float, -10, 30),
    "vector_um": (float, 0, 1e15),
    "ns_min_um": _SWING_UM,
    "ns_max_um": _SWING_UM,
    "ew_min_um": _SWING_UM,
    "ew_max_um": _SWING_UM,
    "?noise_um": (float, 0, 1e15),
    "?clipped": (bool, False, True),
    "?damaged": (bool, False, True),
    "~intensity_ud": (float, -10, 30),
    "~tilted": (bool, False, True),
}
_TEXT = (str, 0, 120)
_HEALTH = {
    "~firmware": _TEXT,
    "~sensor": _TEXT,
    "~feed": _TEXT,
    "~restart": _TEXT,
    "~update": _TEXT,
    "~problem": _TEXT,
    "~uptime_s": _COUNT,
    "~clock_age_s": _COUNT,
    "~busy_percent": (float, 0, 100),
    "~free_bytes": _COUNT,
    "~rssi_dbm": (float, -200, 100),
    "~noise_gal": _GAL,
    "~tilt_deg": (float, 0, 180),
    "~overruns": _COUNT,
    "~misaligned": _COUNT,
    "~shed_steps": _COUNT,
    "~skipped_samples": _COUNT,
    "~sensor_starts": _COUNT,
    "~stage_restarts": _COUNT,
    "~connections": _COUNT,
    "~outbox_files": _COUNT,
    "~dropped": _COUNT,
    "~alarm": (bool, False, True),
}
_SETTING = (float, 0, 1e6)
_SETTINGS = {"~trigger_ratio": _SETTING, "~heartbeat_s": _SETTING, "~alarm_intensity": _SETTING}
_BODIES: dict = {
    "pick": {
        "trigger": _COUNT,
        "phase": ("P", "S"),
        "time": _TIME,
        "quality": (int, 0, 3),
        "snr": (float, 0, 1e6),
        "vertical": (float, 0, 1),
        "~high_share": (float, 0, 1),
    },
    "peaks": _PEAKS,
    "status": {
        "state": STATES,
        "link": _TIME,
        "?since": _TIME,
        "?heartbeat_s": (float, 1, 86_400),
        "?lat": (float, -90, 90),
        "?lon": (float, -180, 180),
        "?elevation_m": (float, -12_000, 9_000),
        "?rate_hz": (float, 1, 10_000),
        "?quiet": _PEAKS,
        "~data_delay_s": (float, 0, 1e9),
        "~clock": ("sntp", "system", "unset"),
        "~health": _HEALTH,
        "~settings": _SETTINGS,
    },
}


def encode(message: dict) -> bytes:
    """The payload of a message."""
    return json.dumps(message, separators=(",", ":")).encode()


def decode(payload: bytes) -> dict:
    """The message in a payload, or `MessageError`. Unknown fields are kept and not checked."""
    if len(payload) > MAX_BYTES:
        raise MessageError(f"larger than {MAX_BYTES} bytes")
    if payload.count(b"{") + payload.count(b"[") > _MAX_BRACKETS + 2 * MAX_CODE_CHARS:
        raise MessageError("nested too deeply")
    try:
        message = json.loads(payload.decode())
    except ValueError:
        message = None
    if not isinstance(message, dict):
        raise MessageError("not a JSON object")
    if type(message.get("v")) is not int or message["v"] != VERSION:
        raise MessageError("unknown protocol version")
    kind = message.get("type")
    if not isinstance(kind, str) or kind not in _BODIES:
        raise MessageError("unknown type")
    _check(message, _ENVELOPE)
    _check(message, _BODIES[kind])
    if not is_code(message["station"]):
        raise MessageError("bad field: station")
    if kind == "pick" and message["time"] > message["t"]:
        raise MessageError("onset later than its message")
    return message


def checked_part(status: dict, name: str) -> dict:
    """Of its "health" or its "settings", the fields that are known and sound."""
    rules, part = _BODIES["status"]["~" + name], status.get(name)
    if not isinstance(part, dict):
        return {}
    return {
        key: part[key] for key in part if "~" + key in rules and _obeys(part[key], rules["~" + key])
    }


def is_code(text: str) -> bool:
    """Whether text can name a station: 1 to 32 characters, and no control character."""
    for point in map(ord, text):
        if point < 32 or 127 <= point < 160 or 0xD800 <= point < 0xE000:
            return False
    return 0 < len(text) <= MAX_CODE_CHARS


def _check(fields: dict, rules: dict) -> None:
    for key, rule in rules.items():
        name = key.lstrip("?~")
        value = fields.get(name)
        if value is None:
            if name == key:
                raise MessageError("missing field: " + name)
        elif isinstance(rule, dict) and isinstance(value, dict):
            _check(value, rule)
        elif isinstance(rule, dict) or not _obeys(value, rule):
            if key[0] != "~":
                raise MessageError("bad field: " + name)
            del fields[name]


def _obeys(value: object, rule: tuple) -> bool:
    if isinstance(rule[0], str):
        return value in rule
    kind, lowest, highest = rule
    if type(value) is not kind and not (kind is float and type(value) is int):
        return False
    return lowest <= (len(value) if isinstance(value, str) else value) <= highest  # NaN fails
