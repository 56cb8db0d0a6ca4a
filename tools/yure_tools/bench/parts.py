"""The parts of `yure bench`, each as the module and function that yield its figures."""

import importlib
import inspect
from collections.abc import Callable, Iterable
from functools import partial

from yure_tools.bench.common.figures import Figure

ACCURACY = {
    "earthquakes": "earthquakes.replays.earthquakes",
    "picks": "node.picks_and_intensity.picks",
    "intensity": "node.picks_and_intensity.seismic_intensity",
    "location": "earthquakes.location.location",
    "repeatability": "earthquakes.replays.repeatability",
    "fault-paper": "earthquakes.fault_paper.paper",
    "faults": "earthquakes.fault_real.faults",
    "fault-settings": "earthquakes.fault_settings.left_out",
    "forecasts": "earthquakes.fault_real.forecasts",
    "ground-motion": "earthquakes.ground_motion.ground_motion",
    "shaking-maps": "earthquakes.shaking_maps.tables",
    "replayed-maps": "earthquakes.shaking_maps.replayed",
    "live": "earthquakes.fault_live.live",
    "back-ends": "node.back_ends.back_ends",
    "boards": "node.boards.location",
    "traffic": "node.boards.traffic",
    "updates": "node.updates.updates_over_the_air",
    "alarm": "node.alarm.alarm",
    "clock": "node.clock.clock",
    "sensors": "node.sensors.sensors",
    "formats": "earthquakes.formats.formats",
    "fuzz": "earthquakes.fuzz.fuzz",
    "mexico": "earthquakes.robustness.mexico",
    "bad-network": "earthquakes.robustness.bad_network",
    "feeds": "server.feeds.in_real_time",
    "late-feeds": "server.feeds.late_and_cut",
    "one-sensor": "earthquakes.one_sensor.distances",
    "cheap-sensors": "earthquakes.robustness.cheap_sensors",
    "overlay": "earthquakes.robustness.overlaid",
    "plan": "earthquakes.plan.plan",
    "warnings": "earthquakes.warning_scores.warnings",
    "largest": "earthquakes.large_earthquakes.largest",
    "outside": "earthquakes.large_earthquakes.outside",
    "false-alarms": "earthquakes.false_alarms.false_alarms",
    "cracks": "solvers.cracks.cracks",
    "scec": "solvers.scec.scec",
    "hybrid": "solvers.hybrid.hybrid_method",
    "loh": "solvers.greens.loh",
    "thesis": "solvers.inversions.thesis",
    "inversions": "solvers.inversions.real",
    "surface-slip": "solvers.inversions.surface_slip",
    "waves": "solvers.waves.waves",
    "ground": "solvers.basins.ground",
    "spectra": "sites.spectral_inversion.spectral",
    "calibration": "sites.calibration.real_records",
}
SPEED = {
    "node": "earthquakes.speed.node",
    "replay": "earthquakes.speed.replay",
    "day": "earthquakes.long_records.day",
    "rupture": "earthquakes.speed.rupture",
    "association": "earthquakes.speed.association",
    "board": "node.cortex.cortex",
    "dynamics": "solvers.scec.speed",
    "greens": "solvers.greens.speed",
    "inversions": "solvers.inversions.speed",
    "waves": "solvers.basins.speed",
    "basin": "solvers.basins.example",
    "spectra": "sites.spectral_inversion.speed",
}
LOAD = {
    "earthquake": "server.load.earthquake",
    "crashes": "server.crashes.crashes",
    "feeds": "server.feeds.load",
    "week": "server.quiet_week.quiet_week",
}
ENDURANCE = {"endurance": "node.boards.endurance"}


def resolve(path: str, **offered: object) -> Callable[[], Iterable[Figure]]:
    """Import a part's function, and bind those of the `offered` arguments that it takes."""
    module, _, name = path.rpartition(".")
    function = getattr(importlib.import_module(f"yure_tools.bench.{module}"), name)
    taken = inspect.signature(function).parameters
    return partial(function, **{key: value for key, value in offered.items() if key in taken})
