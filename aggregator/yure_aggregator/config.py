"""The service's one TOML file. docs/guides/server.md describes each field."""

import ipaddress
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from yure_aggregator.broker_address import Address
from yure_aggregator.errors import InputError
from yure_aggregator.tables.toml_files import Table, read_toml, validate
from yure_shared import messages, topics

#: The least shaking that is kept as a local detection. People indoors begin to feel it.
DETECTION_INTENSITY = 1.5
# By a feed's scheme, its usual port.
_FEED_PORTS = {"seedlink": 18000, "seedlinks": 18500, "udp": 8888}


def split_listen(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise ValueError("should be HOST:PORT, such as 127.0.0.1:8080")
    return host.strip("[]"), int(port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _listen(text: str) -> str:
    split_listen(text)
    return text


def _name(text: str) -> str:
    if not messages.is_code(text):
        raise ValueError(f"should have 1 to {messages.MAX_CODE_CHARS} printable characters")
    return text


def _web_url(text: str) -> str:
    with suppress(ValueError):  # its text may quote a secret
        parts = urlsplit(text)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return text
    raise ValueError("should start with http:// or https:// and a host")


def _broker_url(text: str) -> str:
    try:
        Address.parse(text)
    except InputError as error:
        raise ValueError(error.cause) from None
    return text


def _feed_url(text: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(text)
        if parts.scheme in _FEED_PORTS and parts.hostname and parts.port != 0:
            return text
    raise ValueError("should be seedlink://HOST:PORT, seedlinks:// for TLS, or udp://ADDRESS:PORT")


def _ip_address(text: str) -> str:
    return str(ipaddress.ip_address(text))


def is_web_url(text: str) -> bool:
    return text.startswith(("http://", "https://"))


def _file_or_url(text: str, info: ValidationInfo) -> str:
    if is_web_url(text):
        return _web_url(text)
    return str(_existing(_relative_to_file(Path(text), info)))


def _relative_to_file(path: Path, info: ValidationInfo) -> Path:
    return ((info.context or Path()) / path.expanduser()).absolute()


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"{path} is no file")
    return path


Listen = Annotated[str, AfterValidator(_listen)]
Name = Annotated[str, AfterValidator(_name)]
Folder = Annotated[Path, Field(strict=False), AfterValidator(_relative_to_file)]
File = Annotated[Folder, AfterValidator(_existing)]
Lat = Annotated[float, Field(ge=-90, le=90)]
Lon = Annotated[float, Field(ge=-180, le=180)]


class _WithCertificate(Table):
    certificate: File | None = None
    key: File | None = None

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        if bool(self.certificate) != bool(self.key):
            raise ValueError("give both certificate and key, or neither")
        return self


class Broker(_WithCertificate):
    listen: Listen = "127.0.0.1:1883"
    urls: list[Annotated[str, AfterValidator(_broker_url)]] = Field(default=[], repr=False)
    public_host: str | None = Field(default=None, max_length=253, pattern=r"^[A-Za-z0-9.:-]+$")
    authentication: bool = False
    tls: bool = False
    ca: File | None = None

    @model_validator(mode="after")
    def _check_security(self) -> Self:
        if not (self.authentication or is_loopback(split_listen(self.listen)[0])):
            raise ValueError("to listen beyond loopback, set authentication = true")
        if self.certificate and not self.tls:
            raise ValueError("a certificate needs tls = true")
        if self.tls and not all(Address.parse(url).tls for url in self.urls):
            raise ValueError("with tls = true, each of urls starts with mqtts://")
        return self


class Http(_WithCertificate):
    listen: Listen = "127.0.0.1:8080"
    password: str | None = Field(default=None, min_length=12, repr=False)
    hosts: list[str] = Field(default=[])

    @model_validator(mode="after")
    def _check_security(self) -> Self:
        if not (self.password or is_loopback(split_listen(self.listen)[0])):
            raise ValueError("to listen beyond loopback, set a password")
        return self


class Limits(Table):
    stations: int = Field(default=10_000, ge=1, le=1_000_000)
    messages_per_s: float = Field(default=5, ge=2, le=1000)
    burst: int = Field(default=1000, ge=10, le=100_000)


class Region(Table):
    name: Name
    south: Lat
    north: Lat
    west: Lon
    east: Lon
    overlap_km: float = Field(default=100, ge=0, le=2000)
    own_peaks_only: bool = False

    @model_validator(mode="after")
    def _check_latitudes(self) -> Self:
        if self.south >= self.north:
            raise ValueError("south should be less than north")
        return self


class Webhook(Table):
    url: Annotated[str, AfterValidator(_web_url)] = Field(repr=False)
    format: Literal["json", "cap"] = "json"
    secret: str | None = Field(default=None, repr=False)


class Feed(Table):
    """`stations` is a StationXML file, or the URL of a query to an FDSN station service."""

    url: Annotated[str, AfterValidator(_feed_url)] = Field(repr=False)
    stations: Annotated[str, AfterValidator(_file_or_url)] = Field(repr=False)
    name: Name | None = None
    sender: Annotated[str, AfterValidator(_ip_address)] | None = None

    @model_validator(mode="after")
    def _check_sender(self) -> Self:
        if self.sender and not self.is_datacast:
            raise ValueError("only a datacast has a sender")
        if self.is_datacast and not (self.sender or is_loopback(self.address[0])):
            raise ValueError("to listen beyond loopback, set sender to the Shake's IP address")
        return self

    @property
    def is_datacast(self) -> bool:
        return urlsplit(self.url).scheme == "udp"

    @property
    def address(self) -> tuple[str, int]:
        parts = urlsplit(self.url)
        return parts.hostname or "", parts.port or _FEED_PORTS[parts.scheme]

    @property
    def label(self) -> str:
        """Its name, or else its URL without any password."""
        return self.name or re.sub(r"//.*@", "//", self.url.rstrip("/"))[:100]


class HomeAssistant(Table):
    url: Annotated[str, AfterValidator(_broker_url)] = Field(repr=False)
    ca: File | None = None
    prefix: str = Field(default="homeassistant", max_length=100, pattern=r"^[\w-]+(/[\w-]+)*$")


class Site(Table):
    """With a `mercalli` level, `intensity` is the JMA intensity that goes with it."""

    name: Name
    lat: Lat
    lon: Lon
    vs30: float | None = Field(default=None, ge=50, le=5000)
    intensity: float = Field(default=3.5, ge=0.5, le=7)
    mercalli: float | None = Field(default=None, ge=2, le=10)
    probability: float = Field(default=0.7, ge=0.01, le=0.99)
    least_stations: int = Field(default=4, ge=3, le=100)
    webhooks: list[Webhook] = Field(default=[], max_length=10)
    notify: list[str] = Field(default=[], max_length=10, repr=False)
    language: Literal["en", "ja"] = "en"
    sensors: list[Name] = Field(default=[], max_length=10)
    sensor_intensity: float = Field(default=2.5, ge=-3, le=7)

    @model_validator(mode="after")
    def _convert_level(self) -> Self:
        if self.mercalli is not None:
            # Commands that only read the configuration start sooner without numpy.
            from yure_aggregator.estimation.groundmotion.mercalli import jma_from_mmi

            level = round(float(jma_from_mmi(self.mercalli)), 2)
            if "intensity" in self.model_fields_set and self.intensity != level:
                raise ValueError("give intensity (on JMA's scale) or mercalli, not both")
            object.__setattr__(self, "intensity", level)
        return self


class Config(Table):
    version: Literal[1] = 1
    state: Folder = Path("yure-state")
    name: Name = "yure"
    exercise: Name | None = None
    stations: File | None = None
    model: File | None = None
    calibration: File | None = None
    faults: File | None = None
    ground_motion: Literal["auto", "si-midorikawa", "boore-2014", "abrahamson-2016"] = "auto"
    magnitude: Literal["slant", "tsuboi"] = "slant"
    least_stations: int = Field(default=4, ge=4, le=100)
    least_score: float = Field(default=22, gt=0, le=1000)
    keep_days: float = Field(default=7, ge=0.02, le=36_500)
    detection_intensity: float = Field(default=DETECTION_INTENSITY, ge=-3, le=7)
    broker: Broker = Broker()
    http: Http = Http()
    limits: Limits = Limits()
    region: Region | None = None
    sites: list[Site] = Field(default=[], max_length=1000)
    feeds: list[Feed] = Field(default=[], max_length=500)
    home_assistant: HomeAssistant | None = None

    @model_validator(mode="after")
    def _check_site_names(self) -> Self:
        if len({site.name for site in self.sites}) < len(self.sites):
            raise ValueError("two sites have one name")
        return self

    @property
    def root(self) -> str:
        return topics.exercise_root(self.exercise) if self.exercise else topics.LIVE_ROOT


def load(path: Path | None, changes: Mapping[str, Any] = {}) -> Config:
    """Paths in the file are relative to its folder. With no file, every setting is the default."""
    fields = read_toml(path) if path else {}
    return validate(Config, {**fields, **changes}, path, dict.fromkeys(changes, "--set"))
