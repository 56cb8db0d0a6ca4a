"""`yure node`. It has its own parser, so that a Pi needs none of the server's libraries."""

import argparse
import contextlib
import dataclasses
import fcntl
import json
import os
import signal
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from yure_edge.firmware import config as configuration
from yure_edge.firmware.firmware import Firmware
from yure_edge.pi import config_file, self_test
from yure_edge.pi.pi import Pi

_CONFIG = Path("/etc/yure", configuration.FILE_NAME)
_GOODBYE_MS = 4000


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("yure node", description="Run this machine as a node.")
    add, state = parser.add_argument, Path("~/.local/state/yure").expanduser()
    add("--config", type=Path, metavar="FILE", help=f"default: {_CONFIG}")
    add(
        "--state",
        type=Path,
        default=os.environ.get("STATE_DIRECTORY", state),
        metavar="DIR",
        help="for the outbox, waveforms and settings; default: ~/.local/state/yure",
    )
    add("--self-test", action="store_true", help="check sensor, noise, clock and broker, and exit")
    add("--json", action="store_true", help="print the self-test as one JSON document")
    return parser


def main(arguments: Sequence[str]) -> int:
    """Returns the exit status: 1 for a failed self-test, 2 for bad input."""
    return run(parser().parse_args(arguments))


def read_config(content: bytes, path: Path) -> dict:
    config = configuration.parse(config_file.to_utf8(content), on_board=False)
    if "ca_file" in config:
        config["ca_file"] = str((path.parent / config["ca_file"]).resolve(strict=True))
    return config


def run(options: argparse.Namespace) -> int:
    path: Path = options.config or _CONFIG
    with contextlib.ExitStack() as stack:
        # systemd does not restart the node after status 2, so only these steps may give it.
        try:
            file = stack.enter_context(path.open("rb"))
            config = read_config(file.read(config_file.MAX_FILE_BYTES + 1), path)
            # Two readers of one FIFO would each get half of the samples.
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not options.self_test:
                options.state.mkdir(parents=True, exist_ok=True)
        except BlockingIOError:
            _say(f"{path}: a node is running with it; try `sudo systemctl stop yure-node`")
            # A service that finds a self-test in its way must be started again.
            return 1 if "WATCHDOG_USEC" in os.environ else 2
        except configuration.ConfigError as error:
            _say(f"{path}: {error}")
            return 2
        except OSError as error:
            advice = "; `yure provision --board pi` makes one" * (not os.path.lexists(path))
            _say(f"{error.filename or path}: {str(error.strerror).lower()}{advice}")
            return 2
        if options.self_test:
            return _test(Pi(config, options.state), config, options.json)
        run_until_stopped(Firmware(Pi(config, options.state), config))
        return 0


def _say(problem: str) -> None:
    print("yure:", "".join(c if c.isprintable() else "?" for c in problem), file=sys.stderr)


def run_until_stopped(firmware: Firmware) -> None:
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    try:
        while not stopping.is_set():
            firmware.turn()
    finally:
        firmware.stop(_GOODBYE_MS)


def _test(host: Pi, config: dict, as_json: bool) -> int:
    host.log = lambda line: None  # type: ignore[method-assign]  # the report says it all
    done = []
    for check in self_test.checks(host, config):
        done.append(check)
        if not as_json:
            print(f"{check.name:<7}{'ok' if check.ok else 'FAILED':<7}{check.detail}", flush=True)
    if as_json:
        print(json.dumps({"checks": [dataclasses.asdict(check) for check in done]}, indent=1))
    return 0 if all(check.ok for check in done) else 1
