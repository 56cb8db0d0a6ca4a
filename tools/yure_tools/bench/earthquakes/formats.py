"""Agencies' files, against the peaks that gmprocess reads from them."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from yure_edge.sensors.chip import GAL_PER_G
from yure_sim.replay.measure import measure
from yure_tools.bench.common.figures import Figure, within
from yure_tools.bench.common.reference import records_in

_LISTED = (
    "cosmos",
    "csmip",
    "cwb",
    "esm-ascii",
    "geonet",
    "peer-at2",
    "smc",
    "afad",
    "bhrc",
    "unam",
)
# In gal. The raw volumes' peaks are in counts; these are their headers' µV a count over V a g.
_COUNT_GAL = {
    "cosmos/NP1795-n.305.v0c": 0.794729e-6 / 1.2 * GAL_PER_G,
    "cosmos/NP8040-n.1000hyfh.HNE.01.V0c": 0.298024e-6 / 1.2553 * GAL_PER_G,
}
# gmprocess gives no peak for these, so each is its own header's.
_FROM_HEADER = {
    "csmip/CE58667.V2": 27.114,
    "afad-tadas/20230206011732_0118_ap_AAD_Acc_E.asc": 38.238,
}


def formats(data: Path) -> Iterator[Figure]:
    listing, wanted = (data / "formats" / "SOURCE.txt").read_text(), dict(_FROM_HEADER)
    for name, peak, unit in re.findall(r"^(\S+):.* peak (\S+) (\S+)", listing, re.M):
        if name.startswith(_LISTED):
            scale = _COUNT_GAL[name] if unit == "counts" else GAL_PER_G if unit == "g" else 1
            wanted[name] = float(peak) * scale
    for name, gal in sorted(wanted.items()):
        (record,) = records_in(data / "formats" / name)
        yield within(name, 100 * (np.nanmax(np.abs(record.gal)) / gal - 1), 1, "%")
        if name not in _COUNT_GAL:  # whose peaks include their offsets
            (station,) = measure([record])
            yield within(f"{name}, by the node", 100 * (station["pga_gal"] / gal - 1), 1, "%")
