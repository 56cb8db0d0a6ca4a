"""Traces and station metadata from whatever ObsPy reads, gathered from many files in any order."""

import io
import re
import struct
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import Any

from yure_aggregator.errors import InputError
from yure_aggregator.tables.stationxml import is_stationxml, plain_xml, start_ns
from yure_sim.records.directions import split_file_name
from yure_sim.records.spool import Spool

_METADATA = ("STATIONXML", "SCML", "SC3ML", "STATIONTXT", "XSEED", "SEED", "RESP", "INVENTORYXML")
# Reading a pickle runs its code. The others name further files, or have no time, or no mark to
# tell them by.
_NEVER = {"PICKLE", "CSS", "NNSA_KB_CORE", "Q", "WAV", "SU", "KNET", "CYBERSHAKE"}
_MSEED = re.compile(rb"[\d \0]{6}[DRQM][ \0]")
_SHORTEST_MSEED_BYTES = 128


def last_mseed_record(content: bytes) -> int:
    """The offset at which the last miniSEED record begins."""
    last = (len(content) - 1) // _SHORTEST_MSEED_BYTES * _SHORTEST_MSEED_BYTES
    return next(
        (at for at in range(last, 0, -_SHORTEST_MSEED_BYTES) if _MSEED.match(content, at)), 0
    )


def detect(content: bytes) -> str | None:
    """ObsPy's name for the format, if it is one of the three usual ones."""
    if _MSEED.match(content):
        return "MSEED"
    if is_stationxml(content):
        return "STATIONXML"
    # A SAC header holds its version, 6 or 7, at byte 304 in either byte order.
    if len(content) >= 308 and any(
        struct.unpack(o + "i", content[304:308])[0] in (6, 7) for o in "<>"
    ):
        return "SAC"
    return None


def detect_slowly(content: bytes) -> str | None:
    """Identify any other format by asking each of ObsPy's readers."""
    from obspy.core.util.base import ENTRY_POINTS
    from obspy.core.util.misc import buffered_load_entry_point

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder, "file")
        path.write_bytes(content)
        for group in ("inventory", "waveform"):
            for kind in (kind for kind in ENTRY_POINTS[group] if kind not in _NEVER):
                try:
                    plugin = f"obspy.plugin.{group}.{kind}"
                    if buffered_load_entry_point("obspy", plugin, "isFormat")(str(path)):
                        return kind
                except Exception:  # ObsPy's readers raise every kind, Exception included
                    continue
    return None


class Collection:
    def __init__(self) -> None:
        #: Each with the name of its file.
        self.traces: list[tuple[Any, str]] = []
        self._spool = Spool()
        self._channels: dict[str, list[Any]] = defaultdict(list)

    def add(self, content: bytes, source: str, kind: str) -> InputError | None:
        """Take one file. Returns what was wrong with it; the sound part of it is kept."""
        import obspy

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                if kind in _METADATA:
                    content = plain_xml(content, source) if kind == "STATIONXML" else content
                    self.add_inventory(obspy.read_inventory(io.BytesIO(content), format=kind))
                    return None
                options = {"apply_calib": True} if kind == "KINEMETRICS_EVT" else {}
                stream = obspy.read(io.BytesIO(content), kind, check_compression=False, **options)
            except Exception as error:
                is_sure = kind == detect(content)  # some of ObsPy's checks pass any bytes
                what = f"truncated or unreadable {kind}" if is_sure else f"unreadable as {kind}"
                return InputError(source, f"{what}: {str(error)[:120]}")
        self.add_traces(stream, source)
        if kind == "MSEED" and (
            len(content) % min(trace.stats.mseed.record_length for trace in stream)
            or any("MSEED" in warning.category.__name__ for warning in caught)
        ):
            return InputError(source, "truncated or damaged miniSEED; its whole records are used")
        return None

    def add_traces(self, traces: Iterable[Any], source: str) -> None:
        for trace in traces:
            if trace.stats.sampling_rate > 0 and len(trace) and trace.data.dtype.kind in "iuf":
                _name(trace.stats, source)
                trace.data = self._spool.keep(trace.data)
                self.traces.append((trace, source))

    def epochs(self, trace: Any) -> list[Any]:
        """The ObsPy channels that cover it, the latest last. A trace may lack its network."""
        stats, known = trace.stats, self._channels.get(trace.id, [])
        if not known and not stats.network:
            alike = [found for name, found in self._channels.items() if name.endswith(trace.id)]
            known = alike[0] if len(alike) == 1 else []
        active = [each for each in known if each.is_active(stats.starttime)]
        return sorted(active, key=start_ns)

    def add_inventory(self, inventory: Any) -> None:
        for network in inventory:
            for station in network:
                for channel in station:
                    codes = (network.code, station.code, channel.location_code.strip(" -"))
                    self.add_channel(".".join((*codes, channel.code)), channel)

    def add_channel(self, name: str, channel: Any) -> None:
        self._channels[name].append(channel)


def _name(stats: Any, source: str) -> None:
    """A blank location is often written --. What a header omits, the file's name may say."""
    stats.location, name = stats.location.strip(" -"), PurePath(source.rpartition(":")[2])
    parts = split_file_name(name.name)
    stats.station = stats.station or (parts and parts[0]) or name.stem
    stats.channel = stats.channel or (parts[1].upper() if parts else "")
