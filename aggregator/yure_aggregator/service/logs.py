"""Structured logs on standard error: in columns for a terminal, and otherwise as lines of JSON."""

import logging
import sys

import structlog


def warn(text: str) -> None:
    structlog.get_logger().warning(text)


def configure(as_json: bool) -> None:
    """Through the standard library, which does not let a full disk raise."""
    logging.basicConfig(format="%(message)s", stream=sys.stderr, level=logging.WARNING)
    logging.getLogger("yure").setLevel(logging.INFO)
    in_columns = structlog.dev.ConsoleRenderer(repr_native_str=True, pad_event_to=24)
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", key="timestamp"),
            structlog.processors.JSONRenderer() if as_json else in_columns,
        ],
        logger_factory=lambda: logging.getLogger("yure"),
    )
