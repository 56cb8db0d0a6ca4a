"""The models of requests and responses, for OpenAPI.

docs/reference/commands.md and docs/guides/alerts.md give every key.
"""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field


class _Open(BaseModel):
    model_config = ConfigDict(extra="allow")


class Summary(BaseModel):
    """One version of an earthquake, in brief."""

    id: str
    version: int
    origin_time: str
    solution_time: str | None
    lat: float
    lon: float
    depth_km: float
    magnitude: float | None
    n_stations: int
    withdrawn: bool
    place: str = Field(description="Such as 12 km NE of Sendai")
    place_ja: str


class Event(Summary, _Open):
    exercise: bool
    fault: dict[str, Any] | None
    rupture: dict[str, Any] | None = None
    forecast: dict[str, Any] | None = None
    arrivals: list[dict[str, Any]] = []


class Alert(_Open):
    id: str
    sequence: int
    status: Literal["issued", "updated", "cancelled"]
    exercise: bool
    sent: str
    site: str
    intensity: float | None
    probability: float | None = Field(None, description="That the site reaches `rule_intensity`")
    rule_intensity: float | None = None
    mercalli: float | None = None
    rule_mercalli: float | None = Field(None, description="Null if the rule is on JMA's scale")
    seconds_until_s: float | None
    event: str


class Distant(_Open):
    """An earthquake that is too far away to locate. It has no hypocentre or magnitude."""

    id: str
    version: int
    arrival_time: str
    back_azimuth_deg: float | None = Field(description="Towards the earthquake, east of north")
    back_azimuth_error_deg: float | None
    speed_kms: float | None
    n_stations: int
    exercise: bool


class Detection(_Open):
    """Shaking at one station. It is not a confirmed earthquake."""

    id: str
    version: int
    station: str
    time: str
    ongoing: bool
    intensity: float
    distance_km: float | None = Field(description="To the hypocentre, from S minus P")
    event: str | None = Field(description="A located earthquake that explains it")
    exercise: bool


class Station(BaseModel):
    code: str
    lat: float | None
    lon: float | None
    state: str = Field(
        description="As its last status said; or lost, silent, unheard, revoked or wrong clock"
    )
    last_seen: str | None
    intensity: float | None = Field(description="While it shakes, unless it is tilted")
    tilted: bool = Field(description="Its latest peaks say that its sensor has fallen or tilted")
    clock: str | None
    clock_error_ms: float | None
    delay_s: float | None = Field(description="Its last status's arrival, less that status's time")
    data_delay_s: float | None = Field(description="The most that its feed's samples are late")
    played: bool = Field(description="It plays a record, and has no sensor")
    health: dict[str, Any]
    settings: dict[str, Any]


class Waveform(BaseModel):
    """`gal` is each component's least and greatest sample in 600 parts of its length."""

    code: str
    name: str
    start_time: str
    duration_s: float
    gal: list[list[tuple[float, float] | None]]


class WaveformRequest(BaseModel):
    station: str = Field(min_length=1, max_length=32)


class SettingsRequest(WaveformRequest):
    model_config = ConfigDict(allow_inf_nan=False)
    settings: dict[str, float]


class Health(_Open):
    ok: bool
    problems: dict[str, str]
    stations: dict[str, int] = Field(description="How many are in each state")
