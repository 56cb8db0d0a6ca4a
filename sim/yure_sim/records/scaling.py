"""Settle the unit of a record's samples, and check it against physics.

Every reader asks here, with what its file says. A `ValueError` says why there is no answer.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from yure_aggregator.estimation.groundmotion.attenuation import SI_MIDORIKAWA
from yure_aggregator.geography import distance_km
from yure_aggregator.tables.units import GAL_PER_G
from yure_sim.records import spool
from yure_sim.records.hints import Hints, Unit
from yure_sim.records.levels import Levels
from yure_sim.records.record import Record

_LIKE_GRAVITY = 0.05
_USUAL_UNITS = {"g": GAL_PER_G, "m/s2": 100.0, "gal": 1.0}
# The strongest shaking yet recorded is 4.4 g.
_MOST_GAL = 6 * GAL_PER_G
# A number up to this may be strong shaking in m/s². Counts are never quieter than the second.
_MOST_SI, _QUIETEST_COUNTS = 30.0, 0.3
_STAGES_AGREE, _ABSURD_RATIO = 1.25, 50.0
_IN_A_TITLE = re.compile(r"(?i)(?:units?[\s\"]*[:=,;\t]|[(\[]|\bin |acc\w*?_)\s*([^\s,;)\]\"]+)")


@dataclass(frozen=True)
class Scale:
    """`unit` is that of one count. `why` names it and its source, and `doubts` are warnings."""

    unit: Unit
    why: str
    doubts: tuple[str, ...] = ()


def given(hints: Hints) -> Scale | None:
    return Scale(hints.unit, "the unit of --units") if hints.unit else None


def stated(name: str, where: str) -> Scale | None:
    unit = Unit.parse(name)
    return Scale(unit, f"{name}, by its {where}") if unit else None


def in_title(text: str) -> Scale | None:
    """From such as `Units: g` or `Acceleration (cm/s2)`. A bare ms is a time."""
    names = (name for name in _IN_A_TITLE.findall(text) if name.lower() != "ms")
    return next(filter(None, (stated(name, "heading") for name in names)), None)


def of_response(channel: Any) -> Scale | None:
    """From an ObsPy channel's sensitivity, checked against its stages and its kind of sensor."""
    response = channel.response
    overall = response and response.instrument_sensitivity
    by_stages, doubts = response and _of_stages(response.response_stages), []
    if overall and overall.value and math.isfinite(overall.value):
        if not (unit := Unit.parse(str(overall.input_units))):
            raise ValueError(f"{channel.code} records {overall.input_units}, not ground motion")
        unit = replace(unit, size=unit.size / overall.value)
        why = f"counts, by a sensitivity of {overall.value:.6g} to the {overall.input_units}"
        first = next(iter(response.response_stages), None)
        # Gains that are given at different frequencies need not agree closely.
        slack = _STAGES_AGREE if first and first.stage_gain_frequency == overall.frequency else 3
        if by_stages and by_stages.is_velocity == unit.is_velocity:
            ratio = abs(by_stages.size / unit.size)
            if not 1 / slack < ratio < slack:
                unit, why = by_stages, "counts, by its stages' gains"
                doubts.append(
                    f"its sensitivity disagrees with its stages' gains, by a factor of "
                    f"{max(ratio, 1 / ratio):.3g}; the stages are used. Mend its StationXML"
                )
    elif by_stages:
        unit, why = by_stages, "counts, by its stages' gains"
    else:
        return None
    if unit.is_velocity and _is_accelerometer(channel):
        if radians_s := _differentiated_at(response):  # truly its response to velocity
            return Scale(Unit(unit.size * radians_s), why, tuple(doubts))
        unit = Unit(unit.size)
        doubts.append(
            "it is an accelerometer, but its metadata says m/s; it is read as m/s². "
            "Mend its StationXML"
        )
    return Scale(unit, why, tuple(doubts))


def of_counts(scales: Sequence[Scale], levels: Sequence[Levels], hints: Hints) -> list[Scale]:
    """The metadata's scales, unless the samples show that they have already been applied."""
    peak, quiet = max(each.peak for each in levels), max(each.quiet for each in levels)
    is_small = quiet < _QUIETEST_COUNTS or (peak < _MOST_SI and any(e.has_signal for e in levels))
    is_sensitive = abs(scales[0].unit.size) < 0.5
    if any(e.is_whole for e in levels) or not (is_small and is_sensitive and 0 < peak < _MOST_GAL):
        return list(scales)
    found = given(hints) or by_gravity(levels)
    if found is None:
        if peak >= _MOST_SI:
            raise ValueError(
                "its samples are too fine to be counts; say what they are with --units"
            )
        unit = Unit(100.0, scales[0].unit.is_velocity)
        name = "m/s" if unit.is_velocity else "m/s2"
        doubt = f"its samples are not counts, and are taken to be in {name} already"
        found = Scale(unit, f"{name}, by their size", (f"{doubt}; --units says otherwise",))
    return [found] * len(scales)


def of_table(
    said: Scale | None, levels: Sequence[Levels], hints: Hints, default: Scale | None
) -> Scale:
    """What the table says; or else --units, the gravity that it rests at, or its format's unit."""
    gravity = by_gravity(levels, may_be_counts=True)
    if scale := said or given(hints):
        resting_g = _resting(levels) * abs(scale.unit.size) / GAL_PER_G
        if gravity and not 0.5 < resting_g < 2:
            doubt = f"it is read as {scale.why}, but it looks like {gravity.why}"
            return replace(scale, doubts=(doubt,))
        return scale
    if gravity and default and gravity.unit == default.unit:
        return replace(gravity, doubts=())
    if scale := gravity or default:
        return scale
    raise ValueError("it gives no unit; give --units, and any --gain")


def by_default(levels: Sequence[Levels]) -> Scale:
    """A plain table is in gal. A weak one could as well be strong shaking in a larger unit."""
    doubt = (
        "its headings give no unit, so it is read as gal, in which it is weak; if it is in g or "
        "m/s2, give --units or head a column such as ns (g)"
    )
    is_weak = 0 < max(each.peak for each in levels) < _MOST_SI / 3
    return Scale(Unit(1.0), "gal, which is the default", (doubt,) * is_weak)


def by_gravity(levels: Sequence[Levels], may_be_counts: bool = False) -> Scale | None:
    """An accelerometer that keeps gravity in its record rests at 1 g, in whatever unit."""
    resting, peak = _resting(levels), max(each.peak for each in levels)
    is_level = max(abs(each.rest) for each in levels) > 0.9 * resting
    # A mere offset may happen to be 1 or 9.8 gal, but it does not stand so far above the noise.
    is_steady = resting > (20 if is_level else 100) * max(each.quiet for each in levels)
    if len(levels) < 3 or not is_steady or peak * GAL_PER_G > _MOST_GAL * resting:
        return None
    for name, size in _USUAL_UNITS.items():
        if abs(resting * size / GAL_PER_G - 1) < _LIKE_GRAVITY:
            doubt = f"gravity shows its unit to be {name}; --units says otherwise"
            return Scale(Unit(size), f"{name}, by its gravity", (doubt,) * (name != "gal"))
    if may_be_counts and resting > 200 and all(each.is_whole for each in levels):
        return counts_by_gravity(resting)
    return None


def counts_by_gravity(resting: float) -> Scale:
    doubt = "its gain is taken from gravity; give its StationXML, or --units and --gain"
    return Scale(Unit(GAL_PER_G / resting), f"counts, {resting:,.0f} to the g", (doubt,))


def doubts_of_peak(record: Record) -> list[str]:
    """Whether its peak is absurd for any earthquake, or for the one in its header."""
    swings = (record.gal[:, span] for span in spool.spans(record.gal.shape[1]))
    spread = [np.fmax.reduce(part, axis=1) - np.fmin.reduce(part, axis=1) for part in swings]
    peak_gal, remedy = float(np.fmax.reduce(spread, axis=None)) / 2, "check its units and gain"
    if peak_gal > _MOST_GAL:
        return [f"it reaches {peak_gal / GAL_PER_G:,.0f} g, as no earthquake has; {remedy}"]
    if (quake := record.header) and (place := record.station) and 3 <= quake.magnitude < 10:
        km = math.hypot(distance_km(quake.lat, quake.lon, place.lat, place.lon), quake.depth_km)
        ratio = peak_gal / 10 ** float(SI_MIDORIKAWA.log_peak(quake.magnitude, km, quake.depth_km))
        if km < 200 and not 1 / _ABSURD_RATIO < ratio < _ABSURD_RATIO:
            size = "large" if ratio > 1 else "small"
            return [f"its peak is far too {size} for its header's earthquake; {remedy}"]
    return []


def _resting(levels: Sequence[Levels]) -> float:
    return math.hypot(*(each.rest for each in levels))


def _of_stages(stages: Sequence[Any]) -> Unit | None:
    """Only if they lead all the way from ground motion to counts."""
    gains = [stage.stage_gain for stage in stages]
    if not (gains and all(gains) and math.isfinite(gain := math.prod(gains)) and gain):
        return None
    unit = Unit.parse(str(stages[0].input_units))
    is_whole = any("count" in str(stage.output_units).lower() for stage in stages)
    return replace(unit, size=unit.size / gain) if unit and is_whole else None


def _is_accelerometer(channel: Any) -> bool:
    """By SEED's instrument code N, unless its description says otherwise. L and G need that."""
    sensor = channel.sensor
    words = f"{sensor.type} {sensor.description} {sensor.model}" if sensor else ""
    is_named = bool(re.search("(?i)accelero|episensor", words))
    is_other = bool(re.search("(?i)veloci|seismom|geophone|broadband", words))
    letter = channel.code[1:2]
    return is_named >= is_other if letter == "N" else letter in ("L", "G") and is_named > is_other


def _differentiated_at(response: Any) -> float:
    """The sensitivity's frequency in rad/s, if one zero at the origin makes it one to velocity."""
    zeros = [zero for stage in response.response_stages for zero in getattr(stage, "zeros", ())]
    overall = response.instrument_sensitivity
    return 2 * math.pi * (overall.frequency or 0) if overall and zeros.count(0) == 1 else 0.0
