"""What `fault` and `image` share: a table of peaks, the search for its rupture, and the files."""

import json
from pathlib import Path

from yure_aggregator.errors import InputError
from yure_aggregator.estimation.fault.cells import FEWEST_STATIONS
from yure_aggregator.estimation.fault.estimate import RuptureEstimate, find_rupture
from yure_aggregator.estimation.fault.mapped import MappedFaults
from yure_aggregator.estimation.groundmotion.attenuation import BY_NAME, Attenuation
from yure_aggregator.estimation.groundmotion.peaks import Peaks, Source
from yure_aggregator.offline.common.reporting import errors_in
from yure_aggregator.tables.peaks import read_equation, read_peaks
from yure_tools.jobs import feedback
from yure_tools.report.common.words import some


def load_peaks(path: Path, source: Source) -> Peaks:
    peaks, problems = read_peaks(path, source)
    with errors_in(path):
        if len(peaks) < FEWEST_STATIONS:
            few = f"too few stations: {len(peaks)} can be used, of {FEWEST_STATIONS} needed"
            raise ValueError("; ".join([few, *(problem.cause for problem in problems)]))
    for problem in problems:
        feedback.warn(problem)
    return peaks


def load_equation(name: str) -> Attenuation:
    if name.lower() not in BY_NAME and not Path(name).is_file():
        raise InputError(name, f"no such file, and not one of {', '.join(BY_NAME)}")
    return BY_NAME.get(name.lower()) or read_equation(Path(name))


def find(
    path: Path,
    peaks: Peaks,
    source: Source,
    equation: Attenuation | None,
    ground_motion: str,
    faults: MappedFaults | None,
    elapsed_s: float | None = None,
) -> RuptureEstimate:
    with errors_in(path):
        found = find_rupture(
            peaks, source, equation, elapsed_s, ground_motion=ground_motion, faults=faults
        )
    if rejected := found.ruptures.rejected:
        feedback.warn(f"{path}: left out as dead or far off the trend: {some(rejected)}")
    return found


def write_rupture(out: Path, name: str, geojson: dict, shakemap: dict) -> list[Path]:
    files = [out / f"{name}.geojson", out / "rupture.json"]
    for path, document in zip(files, (geojson, shakemap), strict=True):
        path.write_text(json.dumps(document) + "\n")
    return files
