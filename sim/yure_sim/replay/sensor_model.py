"""A record as a cheap accelerometer would have taken it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from yure_edge.sensors.chip import GAL_PER_G
from yure_sim.records import spool
from yure_sim.records.record import Record

# The RMS error of an oscillator, and of a zero, in g. No maker's figure was at hand for the first.
_RATE_SIGMA, _BIAS_G = 0.01, 0.02


@dataclass(frozen=True)
class SensorModel:
    """`noise_gal` is the RMS of its white samples; `counts_per_g` is at a range of ±1 g."""

    rate_hz: float
    noise_gal: float
    counts_per_g: float

    def record(self, ground: Record, rng: np.random.Generator, range_g: float = 4) -> Record:
        """Upright, with gravity. Its rate is off, and known, since the firmware measures it."""
        true_hz = self.rate_hz * (1 + np.clip(rng.normal(0, _RATE_SIGMA), -0.03, 0.03))
        sampled = ground.resampled(float(true_hz))
        zero_gal = GAL_PER_G * (rng.normal(0, _BIAS_G, (3, 1)) + np.array([[0], [0], [1]]))
        zero_gal -= sampled.resting_gal()
        step_gal, most_gal = GAL_PER_G * range_g / self.counts_per_g, GAL_PER_G * range_g
        gal = spool.blank(*sampled.gal.shape)
        for span in spool.spans(gal.shape[1]):
            felt = rng.normal(sampled.gal[:, span] + zero_gal, self.noise_gal)
            gal[:, span] = step_gal * np.rint(np.clip(felt, -most_gal, most_gal) / step_gal)
        return replace(sampled, gal=gal)


#: The noise is by each maker's density: 22.5 and 400 µg/√Hz. For the LSM6DSO it is the 2.0 mg of
#: its low-power modes at ±4 g, since no figure for the better mode was at hand.
SENSORS = {
    "adxl355": SensorModel(125.0, 22.5e-6 * GAL_PER_G * math.sqrt(125 / 2), 512_000),
    "lsm6dso": SensorModel(104.0, 2.0e-3 * GAL_PER_G, 1 / 30.5e-6),
    "mpu6050": SensorModel(100.0, 400e-6 * GAL_PER_G * math.sqrt(100 / 2), 32_768),
}


def through_sensor(record: Record, name: str, seed: int = 0, range_g: float = 4) -> Record:
    """It depends on the seed and the station's code, and not on which others there are."""
    rng = np.random.default_rng([seed, 2, *record.code.encode()])
    return SENSORS[name].record(record, rng, range_g)
