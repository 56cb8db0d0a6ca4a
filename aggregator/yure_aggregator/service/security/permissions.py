"""The topics that each user may publish and subscribe to, written for NATS and for Mosquitto."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from yure_aggregator.broker_address import Address
from yure_aggregator.config import Config, is_loopback
from yure_aggregator.errors import InputError
from yure_aggregator.messaging.broker import LOG_NAME, nats_settings
from yure_aggregator.service.security.certificates import tls_of
from yure_aggregator.service.security.credentials import Credentials, User
from yure_shared import topics

_SPARE_CONNECTIONS = 200


def permissions(root: str, user: User) -> tuple[list[str], list[str]]:
    """The MQTT filters to which it may publish, and to which it may subscribe."""
    if user.role == "node":
        own = [topics.node_topic(root, user.name, "+"), topics.reply_topic(root, user.name)]
        alerts = [topics.alert_topic(root, user.alert_site)] if user.alert_site else []
        return own, [topics.command_topic(root, user.name), *alerts]
    if user.role == "reader":
        kinds = ("events", "distant", "alerts", "cap", "detections", "drills")
        return [], [f"{root}/v1/{kind}/+" for kind in kinds]
    return [f"{root}/#"], [f"{root}/#"]


def for_nats(
    config: Config,
    credentials: Credentials,
    folder: Path,
    listen: tuple[str, int],
    suspended: Collection[str] = (),
) -> dict[str, Any]:
    """`suspended` are user names to leave out."""
    _refuse_open(config, listen[0])
    settings = nats_settings(folder, *listen)
    settings["max_connections"] = config.limits.stations + _SPARE_CONNECTIONS
    settings |= {"log_file": str(folder / LOG_NAME), "logfile_size_limit": 1 << 22}
    settings["logfile_max_num"] = 2
    if tls := tls_of(config):
        # A board takes seconds over its handshake.
        files = {"cert_file": str(tls.certificate), "key_file": str(tls.key)}
        settings["mqtt"]["tls"] = files | {"timeout": 20}
    if config.broker.authentication:
        valid = credentials.valid().items()
        users = [_nats_user(config, name, user) for name, user in valid if name not in suspended]
        settings["authorization"] = {"timeout": 20, "users": users}
    return settings


def _nats_user(config: Config, name: str, user: User) -> dict[str, Any]:
    publish, subscribe = (
        [each.translate(str.maketrans("/+#", ".*>")) for each in filters]
        for filters in permissions(config.root, user)
    )
    subscribe += [each.removesuffix(".>") for each in subscribe if each.endswith(".>")]
    # A subscription at QoS 1 is delivered through a subject of the broker's own.
    subscribe += ["$MQTT.sub.>"] * (user.role != "node")
    return {
        "user": name,
        "password": user.bcrypt,
        "allowed_connection_types": ["MQTT"],
        "permissions": {
            "publish": {"allow": publish} if publish else {"deny": [">"]},
            "subscribe": {"allow": subscribe},
        },
    }


def for_nats_cluster(
    config: Config, credentials: Credentials, folder: Path, route_ports: Sequence[int]
) -> list[dict[str, Any]]:
    """A configuration for each of `broker.urls`. Each keeps its messages under `folder`."""
    members = [Address.parse(url) for url in config.broker.urls]
    secret, tls = credentials.secret_name("cluster"), tls_of(config)
    routes = [
        str(Address(member.host, port)).replace("mqtt://", f"nats-route://yure:{secret}@")
        for member, port in zip(members, route_ports, strict=True)
    ]
    made = []
    for number, (member, port) in enumerate(zip(members, route_ports, strict=True), 1):
        settings = for_nats(
            config, credentials, folder / f"nats{number}", (member.host, member.port)
        )
        settings["server_name"] = f"yure{number}"
        if len(members) > 1:
            cluster = settings["cluster"] = {"name": "yure", "host": member.host, "port": port}
            cluster |= {"routes": routes, "authorization": {"user": "yure", "password": secret}}
            if tls:
                trusted = {"ca_file": str(tls.ca)} if tls.ca else {}
                cluster["tls"] = settings["mqtt"]["tls"] | trusted
        made.append(settings)
    return made


def for_mosquitto(config: Config, credentials: Credentials, folder: Path) -> dict[str, str]:
    """By name, the files for the first of `broker.urls`, which are to stand in `folder`."""
    address, users = Address.parse(config.broker.urls[0]), credentials.valid()
    _refuse_open(config, address.host)
    lines = [
        f"listener {address.port} {address.host}",
        f"max_connections {config.limits.stations + _SPARE_CONNECTIONS}",
        f"max_packet_size {1 << 20}",
        "set_tcp_nodelay true",
        "max_inflight_messages 10000",
        "max_queued_messages 1000000",
        "persistence true",
        f"persistence_location {folder}/",
        "autosave_interval 1",
    ]
    if tls := tls_of(config):
        lines += [f"certfile {tls.certificate}", f"keyfile {tls.key}"]
    if not config.broker.authentication:
        return {"mosquitto.conf": _text([*lines, "allow_anonymous true"])}
    lines += [
        "allow_anonymous false",
        f"password_file {folder}/passwords",
        f"acl_file {folder}/acl",
    ]
    rules = []
    for name, user in users.items():
        rules.append(f"user {name}")
        for verb, filters in zip(("write", "read"), permissions(config.root, user), strict=True):
            rules += [f"topic {verb} {each}" for each in filters]
    passwords = [f"{name}:{user.pbkdf2}" for name, user in users.items()]
    return {"mosquitto.conf": _text(lines), "passwords": _text(passwords), "acl": _text(rules)}


def _text(lines: list[str]) -> str:
    return "".join(f"{line}\n" for line in lines)


def _refuse_open(config: Config, host: str) -> None:
    if not (config.broker.authentication or is_loopback(host)):
        raise InputError(host, "to listen beyond loopback, set authentication = true in [broker]")
