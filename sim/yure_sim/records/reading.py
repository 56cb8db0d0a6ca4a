"""Read whatever records a user points at. The format is told from the content."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Station
from yure_aggregator.tables.table import MissingColumnsError, is_json, lines_of
from yure_aggregator.tables.text import decode_text
from yure_edge.settings import MAX_RATE_HZ, MIN_RATE_HZ
from yure_shared.messages import MAX_CODE_CHARS, is_code
from yure_sim.records import (
    channel,
    obspy_files,
    openeew,
    phones,
    plain,
    poles_zeros,
    scaling,
    seed,
    shake,
    spool,
    two_column,
)
from yure_sim.records.agencies import (
    afad,
    bhrc,
    cards,
    cosmos,
    csmip,
    cwb,
    esm,
    geonet,
    jma,
    knet,
    peer,
    smc,
    unam,
)
from yure_sim.records.archives import File, walk
from yure_sim.records.directions import split_file_name
from yure_sim.records.hints import Hints
from yure_sim.records.record import COMPONENTS, Record

# Among other files, one with such an ending is a damaged record and not a bystander.
_RECORD_ENDING = re.compile(
    r"\.((ns|ew|ud)[12]?|mseed|miniseed|ms|sac|csv|gz|tgz|tar|zip|jsonl|at2|smc|v[012][ac]?)", re.I
)
_AGENCIES = (afad, bhrc, cosmos, csmip, cwb, esm, geonet, jma, peer, smc, unam)
_HEAD_CHARS = 3000
_SAFE_RATE_HZ = 200.0


@dataclass
class Reading:
    """The records that could be read, and what was wrong with the rest."""

    records: list[Record] = field(default_factory=list)
    problems: list[InputError] = field(default_factory=list)


def read_records(
    paths: Iterable[Path],
    stations: Mapping[str, Station] | None = None,
    *,
    borehole: bool = False,
    hints: Hints | None = None,
    on_file: Callable[[], None] = lambda: None,
    stream: Any = None,
    inventory: Any = None,
) -> Reading:
    """Read files, folders and archives. A bad file costs only its own station.

    `stations` overrides the coordinates in the files. `borehole` takes KiK-net's downhole sensor
    in place of the surface one. Records faster than 250 Hz are resampled to 200 Hz.
    An ObsPy `stream` and `inventory` count as two more files, and are left as they are.
    """
    dispatcher = _Dispatcher(borehole, hints or Hints())
    if stream is not None:
        # Splitting turns the masked samples of merged traces back into gaps.
        dispatcher.collection.add_traces(stream.copy().split(), "the Stream")
    dispatcher.collection.add_inventory(inventory or ())
    for path in paths:
        for file in walk(path):
            on_file()
            if isinstance(file, InputError):
                dispatcher.found.append(file)
            else:
                dispatcher.add(file, named=file.source == str(path))

    reading = Reading()
    records = []
    for item in dispatcher.finish():
        if isinstance(item, InputError):
            reading.problems.append(item)
        else:
            records.append(item)
    for record in sorted(records, key=lambda record: (record.code, record.start_us)):
        try:
            _admit(record, reading.records, stations or {})
        except InputError as error:
            reading.problems.append(error)
    return reading


def _admit(record: Record, admitted: list[Record], stations: Mapping[str, Station]) -> None:
    if not is_code(record.code):
        raise InputError(
            record.source, f"a station code has 1 to {MAX_CODE_CHARS} printable characters"
        )
    if record.rate_hz < MIN_RATE_HZ * 0.98:
        cause = f"{record.rate_hz:g} Hz is below the {MIN_RATE_HZ} Hz that a node needs"
        hint = '; if its times are in ms, head them "time (ms)"' * (record.rate_hz < 1)
        raise InputError(record.source, cause + hint)
    if not any(np.isfinite(record.gal[:, at]).any() for at in spool.spans(record.gal.shape[1])):
        raise InputError(record.source, "every sample is missing")
    if record.rate_hz > MAX_RATE_HZ:
        record = record.resampled(_SAFE_RATE_HZ)
    if admitted and admitted[-1].code == record.code and admitted[-1].end_us > record.start_us:
        if np.array_equal(admitted[-1].gal, record.gal, equal_nan=True):
            return
        raise InputError(record.source, f"station {record.code} overlaps {admitted[-1].source}")
    record = replace(record, station=stations.get(record.code, record.station))
    admitted.append(replace(record, notes=(*record.notes, *scaling.doubts_of_peak(record))))


class _Dispatcher:
    """Hands each file to its reader, and holds those that make a record only with others."""

    def __init__(self, borehole: bool, hints: Hints) -> None:
        self.found: list[Record | InputError] = []
        self._borehole, self._hints = borehole, hints
        self._channels: list[channel.Channel] = []
        self._packets = openeew.Packets()
        self._phones = phones.Exports()
        self.collection = obspy_files.Collection()

    def add(self, file: File, named: bool) -> None:
        """Read a file. An unknown format is an error if it was `named` or looks like a record."""
        expected = named or _RECORD_ENDING.fullmatch(file.name.suffix) is not None
        cause = "unreadable: not a known record format" if expected else ""
        try:
            if (kind := obspy_files.detect(file.head)) == "MSEED":
                pieces = file.pieces(obspy_files.last_mseed_record)
                self._note(*(self.collection.add(each, file.source, kind) for each in pieces))
                return
            if not kind and (text := _head_text(file)) is not None:
                try:
                    self._add_text(text, file, named)
                    return
                except MissingColumnsError as error:
                    if set(error.found) & set(COMPONENTS) and (expected or "time" in error.found):
                        lack = "" if set(error.found) >= set(COMPONENTS) else "missing component: "
                        cause = lack + error.cause
                    elif not named and _is_other_table(text):
                        cause = ""
                    elif expected and not text.strip():
                        cause = "the file is empty"
            content = file.whole()
            if kind := kind or obspy_files.detect_slowly(content):
                self._note(self.collection.add(content, file.source, kind))
            elif cause:
                self._note(InputError(file.source, cause))
        except InputError as error:
            if named or not isinstance(error, channel.NotAccelerationError):
                self._note(error)

    def finish(self) -> list[Record | InputError]:
        return [
            *self.found,
            *channel.assemble(self._channels, self._hints),
            *self._packets.assemble(self._hints),
            *self._phones.assemble(self._hints),
            *seed.assemble(self.collection, self._hints),
        ]

    def _add_channels(self, channels: Iterable[channel.Channel], source: str, kind: str) -> None:
        with cards.reading(source, kind):
            self._channels += [replace(each, format=kind) for each in channels]

    def _note(self, *problems: InputError | None) -> None:
        """Keep the first of one file's problems."""
        self.found += [problem for problem in problems if problem][:1]

    def _add_text(self, start: str, file: File, named: bool) -> None:
        """Formats that may run for a day are read a piece at a time."""
        source, head = file.source, start[:_HEAD_CHARS].lstrip()
        code = unicodedata.normalize("NFC", file.name.stem)  # macOS decomposes accents
        can_be_cut = b"\0" not in file.head[:8] and not is_json(head)
        pieces = file.pieces(lambda content: can_be_cut * (content.rfind(b"\n") + 1))
        texts = (decode_text(piece, source) for piece in pieces)
        if knet.detect(head):
            self._add_channels(
                knet.parse("".join(texts), source, self._borehole), source, knet.NAME
            )
        elif agency := next((each for each in _AGENCIES if each.detect(head)), None):
            self._add_channels(agency.parse("".join(texts).lstrip(), source), source, agency.NAME)
        elif poles_zeros.detect(head):
            with cards.reading(source, poles_zeros.NAME):
                for name, response in poles_zeros.parse("".join(texts), file.name.name):
                    self.collection.add_channel(name, response)
        elif openeew.detect(head):
            self._note(self._packets.add(texts, source))
        elif shake.detect(head):
            for text in texts:
                self.collection.add_traces(shake.traces(text, source, code), source)
        elif self._phones.add(head, texts, source, named, self._hints):
            pass
        elif (named or split_file_name(file.name.name)) and two_column.detect(start[:_HEAD_CHARS]):
            name = unicodedata.normalize("NFC", file.name.name)
            self._add_channels(
                two_column.parse(texts, source, name, self._hints), source, two_column.NAME
            )
        else:
            if not is_json(head):  # before any of it is used up
                plain.find_columns(lines_of(start, source), source)
            table = plain.read_table(texts, source, self._hints)
            self.found += plain.records_of(table, code, self._hints)


def _head_text(file: File) -> str | None:
    try:
        return decode_text(file.head, file.source)
    except InputError:
        return None


def _is_other_table(text: str) -> bool:
    """Whether this is a station list, a catalogue or the like, lying among the records."""
    return re.search(r"\b(lat|latitude|phase)\b", text[:1000], re.I) is not None
