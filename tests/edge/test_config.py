import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from yure_edge.firmware.config import ConfigError, parse

VERSION_1 = {
    "v": 1,
    "code": "駅 1",
    "lat": 35,
    "lon": 139.5,
    "sensor": "mpu6050",
    "sda": 4,
    "scl": 5,
    "wifi_ssid": "home",
    "broker_host": "broker.local",
    "trigger_ratio": 8,
}


def changed(**fields):
    return json.dumps(VERSION_1 | fields, ensure_ascii=False).encode()


def test_version_1_opens_with_its_defaults_and_as_notepad_saves_it():
    config = parse(changed(), True)
    assert (config["code"], config["address"], config["broker_port"]) == ("駅 1", 0x68, 1883)
    assert config["settings"] == {"trigger_ratio": 8, "heartbeat_s": 60, "alarm_intensity": 3.5}
    assert parse(b"\xef\xbb\xbf" + changed().replace(b", ", b",\r\n"), True) == config


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"v": 2}, "v must be"),
        ({"v": True}, "v must be"),
        ({"code": None}, "code is missing"),
        ({"code": 7}, "code must be text"),
        ({"code": "a\nb"}, "code"),
        ({"lat": 135.0}, "lat must be a number from -90 to 90"),
        ({"lat": "35"}, "lat must be"),
        ({"lon": None}, "both lat and lon"),
        ({"sensor": "bmi160"}, "sensor must be one of .*adxl355"),
        ({"sensor": "adxl355"}, "sck is missing"),
        ({"range_g": 16}, "range_g must be one of"),
        ({"sda": 4.5}, "sda must be a whole number"),
        ({"tls": "yes"}, "tls must be"),
        ({"tls": True}, "ca_file is missing"),
        ({"password": "x"}, "username is missing"),
        ({"broker_host": "host:1883"}, "broker_host must be"),
        ({"broker_prot": 1883}, "there is no broker_prot"),
        ({"trigger_ratio": 1}, "trigger_ratio must be from 2"),
        ({"heartbeat_s": float("nan")}, "heartbeat_s must be"),
        ({"alarm_intensity": "5-"}, "alarm_intensity must be a number"),
        ({"password": "x" * 5000}, "larger than 4096 bytes"),
    ],
)
def test_a_broken_configuration_names_the_field(fields, named):
    with pytest.raises(ConfigError, match=named):
        parse(changed(**fields), True)


@pytest.mark.parametrize("content", [b"", b"{", b"[]", b"\xff\xfe{\0}\0", b"[" * 4000])
def test_what_is_no_json_object_is_refused(content):
    with pytest.raises(ConfigError, match="JSON"):
        parse(content, False)


@settings(max_examples=200)
@given(
    st.sampled_from([*parse(changed(), True), "password", "tls"]),
    st.recursive(st.none() | st.booleans() | st.floats() | st.integers() | st.text(), st.lists),
)
def test_any_value_is_taken_or_refused_by_name(name, value):
    try:
        assert parse(changed(**{name: value}), True)["v"] == 1
    except ConfigError as error:
        assert name in str(error) or "is missing" in str(error)
