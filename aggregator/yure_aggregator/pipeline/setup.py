"""The engine and the pipeline that a configuration describes."""

from collections.abc import Callable
from functools import partial
from typing import Any

from yure_aggregator.config import Config
from yure_aggregator.errors import Warn, warn_in_python
from yure_aggregator.estimation.association.criteria import Criteria
from yure_aggregator.estimation.engine.engine import Engine
from yure_aggregator.estimation.engine.rupture_search import Background
from yure_aggregator.estimation.magnitude import formulas
from yure_aggregator.estimation.traveltime.default import default_surface_times
from yure_aggregator.estimation.traveltime.table import TravelTimes
from yure_aggregator.geography import Station
from yure_aggregator.pipeline.pipeline import Pipeline, places_of
from yure_aggregator.tables.calibration import read_calibration
from yure_aggregator.tables.faults import read_faults
from yure_aggregator.tables.models import read_model
from yure_aggregator.tables.stations import read_stations


def _unsaid(problem: str) -> None:
    """The files are read more than once, and `engine_factory` alone tells of their doubts."""


def times_of(config: Config, warn: Warn = _unsaid) -> TravelTimes:
    return read_model(config.model, warn) if config.model else default_surface_times()


def stations_of(config: Config, warn: Warn = _unsaid) -> dict[str, Station]:
    return read_stations(config.stations, warn) if config.stations else {}


def engine_factory(
    config: Config, background: Background | None = None, warn: Warn = warn_in_python
) -> Callable[[], Engine]:
    """The configuration's files are read now, and not for each engine.

    `warn` is told of any part of them that is left out or in doubt.
    """
    return partial(
        Engine,
        times_of(config, warn),
        list(stations_of(config, warn).values()),
        criteria=Criteria(config.least_score, config.least_stations),
        formula=formulas.tsuboi if config.magnitude == "tsuboi" else formulas.tsuboi_extended,
        exercise=bool(config.exercise),
        sites=places_of(config.sites),
        background=background,
        calibration=read_calibration(config.calibration) if config.calibration else None,
        faults=read_faults(config.faults, warn) if config.faults else None,
        ground_motion=config.ground_motion,
    )


def pipeline_of(
    config: Config, new_engine: Callable[[], Engine] | None = None, **options: Any
) -> Pipeline:
    """`options` are those of `Pipeline` that no configuration gives, such as its recorder."""
    new_engine = new_engine or engine_factory(config)
    return Pipeline(
        new_engine(),
        config.sites,
        root=config.root,
        limits=config.limits,
        region=config.region,
        detection_intensity=config.detection_intensity,
        times=times_of(config),
        stations=stations_of(config),
        new_engine=new_engine,
        **options,
    )
