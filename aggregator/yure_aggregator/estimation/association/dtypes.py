"""The structured arrays and codes that the associator's compiled kernels share."""

import numpy as np

#: Values of `owner` for a pick that is in no event, and for one from a distant earthquake.
FREE, SET_ASIDE = -1, -2
#: A cost greater than any possible gain, so a pick that has it is never matched.
PROHIBITIVE_COST = 100.0

# A station in some local frame, and the span of time in which it is known to have listened.
SITE = np.dtype(
    [
        ("east_km", "f8"),
        ("north_km", "f8"),
        ("elevation_km", "f8"),
        ("from_s", "f8"),
        ("until_s", "f8"),
        ("silence_weight", "f8"),  # how much its silence counts, from 0 to 1
        ("is_up", "?"),  # it is listening now, though its latest samples may be on their way
    ]
)

# A pick in the buffer. Logs are natural. A pick's *gain* is the log of how much likelier it is as
# an event's arrival than as a noise pick.
PICK = np.dtype(
    [
        ("key", "i8"),
        ("station", "i8"),
        ("time_s", "f8"),
        ("sigma_s", "f8"),
        ("label", "i8"),  # the phase that the node gave it
        ("relabel_cost", "f8"),  # minus the log of the chance that it is the other one
        ("noise_rate", "f8"),  # similar noise picks per second at its station
        ("high_share", "f8"),  # of a P pick's energy, the share above about 5 Hz; NaN if unknown
        ("owner", "i8"),  # the number of its event, or FREE or SET_ASIDE
        ("phase", "i8"),  # its phase in that event
        ("gain", "f8"),
        ("in_shaking", "?"),  # it came during some event's passing waves or coda
        ("candidates", "i8"),  # a digest of the free picks near it when it was last a seed
        ("refusal", "i8"),
        ("refused_by", "i8"),
        ("refusal_value", "f8"),
    ]
)

# How one source explains one pick. A pick that it does not take has phase FREE and a refusal.
MATCH = np.dtype(
    [
        ("phase", "i8"),
        ("gain", "f8"),
        ("residual_s", "f8"),
        ("sigma_s", "f8"),
        ("refusal", "i8"),
    ]
)

# Why a pick is free; `refusals.WORDS` explains each. The greater of two reasons is reported.
# These say why the pick made no new event:
ALONE, TOO_FEW, NO_FIT, UNLIKELY, NOISE_BURST, SILENCE, SIMULTANEOUS, SOUND = range(8)
# These relate it to an earthquake that is known:
CODA, BEYOND_RADIUS, MISSES_P, MISSES_S, HAS_BETTER, IN_RUPTURE, DISTANT = range(8, 15)
