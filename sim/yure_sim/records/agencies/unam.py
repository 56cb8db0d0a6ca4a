"""Mexico's Archivo Estándar de Aceleración 2.0, as UNAM writes it: a column for each channel."""

import re
from collections.abc import Iterator

import numpy as np

from yure_sim.records.agencies import cards
from yure_sim.records.channel import Channel
from yure_sim.records.directions import axis_of
from yure_sim.records.record import placed_at

NAME = "UNAM ASA"
_CLOCK = r"(\d+):(\d+):([\d.]+)"
_DAY_US = 86_400 * 10**6


def detect(head: str) -> bool:
    return "ARCHIVO ESTANDAR DE ACELERACION" in head


def parse(text: str, source: str) -> Iterator[Channel]:
    rule = cards.field(r"^DATOS DE ACELERACION.*(\n.*){3}\n-+\+.*\n", text[:30_000], "data")
    head = text[: rule.start()]

    def value(name: str, pattern: str = ".*") -> str:
        return cards.field(rf"^{name}[^:\n]*: *({pattern})", head, name)[1]

    def listed(name: str) -> list[str]:
        """Channels 1 to 6 are on one line, and 7 to 12 on the next."""
        lines = re.findall(rf"(?m)^{name}[^:\n]*:(.*)", head)
        return [word.strip() for line in lines for word in line.split("/")[1:] if word.strip()]

    code, names = value("CLAVE DE LA ESTACION", r"\w+"), listed("ORIENTACION C")
    place = value("COORDENADAS DE LA ESTACION", r".*\n.*")
    station = placed_at(code, *cards.degrees(place), cards.number(r"^ALTITUD.*: *([-\d.]+)", head))
    counts = [int(word) for word in listed(r"NUM\. TOTAL DE MUESTRAS")]
    width = int(cards.field(r"F(\d+)\.", value("FORMATO DATOS"), "format")[1])
    if not names or len(set(counts)) != 1:
        raise ValueError("its channels are not all of one length")
    lines = text[rule.end() :].split("\n")
    table = cards.columns(lines, 0, counts[0] * len(names), len(names), width)[0]
    unit = value("UNIDADES DE LOS DATOS", r"[^\s(]+")
    rows = np.reshape(table, (-1, len(names))).T * cards.gal_in(unit)
    for name, interval_s, gal in zip(names, listed("INTERVALO DE MUESTREO"), rows, strict=True):
        axis = axis_of(re.sub("O$", "W", name.lstrip("+")))  # oeste
        gal = -gal if name.startswith("-") else gal
        rate_hz = cards.rate_of(float(interval_s))
        yield Channel(source, code, source, axis, _start_us(head), rate_hz, gal, station)


def _start_us(head: str) -> int | None:
    """The first sample has only a time of day. Its date is the one nearest the earthquake."""
    day = re.search(r"(?m)^FECHA DEL SISMO.*: *(\d{4})/(\d+)/(\d+)", head)
    first = re.search(rf"(?m)^HORA DE LA PRIMERA MUESTRA[^:\n]*: *{_CLOCK}", head)
    origin = re.search(rf"(?m)^HORA EPICENTRO[^:\n]*: *{_CLOCK}", head) or first
    if not (day and first and origin):
        return None
    first_us, origin_us = (
        cards.utc_us(*map(float, day.groups() + each.groups())) for each in (first, origin)
    )
    return first_us + round((origin_us - first_us) / _DAY_US) * _DAY_US
