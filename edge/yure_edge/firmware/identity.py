"""Who a configuration says that the node is."""

from yure_edge.reporter import Site
from yure_shared import topics


def site_of(config: dict) -> Site:
    return Site(config["code"], config.get("lat"), config.get("lon"), config["elevation_m"])


def root_of(config: dict) -> str:
    """The root of its topics."""
    name = config.get("exercise")
    return topics.exercise_root(name) if name else topics.LIVE_ROOT
