"""Damage files at random. Each parser must end in a result or a clear error."""

import random
import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from yure_aggregator.errors import InputError
from yure_aggregator.tables.text import read_text
from yure_tools.bench.common.figures import Figure
from yure_tools.bench.earthquakes.sample_files import (
    AGENCY_FILES,
    Reader,
    read_record,
    sample_files,
)

_ODD_WORDS = (
    "",
    "0",
    "-1",
    "1e308",
    "-1e308",
    "1e-320",
    "nan",
    "inf",
    "9" * 30,
    "60",
    "0.0",
    "é",
    "--",
    "1,5",
    "S",
    "(km)",
    '"',
    "\n",
    "\t",
    "#",
    "٣",
    "²",
    "1e9",
    ".",
    ":",
    "\x85",
)
# Most of a format's structure is in its header.
_HEAD_CHARS = 7000


def damaged(text: str, rng: random.Random) -> str:
    """With one to three words changed, lines lost, doubled or swapped, or its end cut off."""
    head, tail = text[:_HEAD_CHARS], text[_HEAD_CHARS:]
    for _ in range(rng.randint(1, 3)):
        lines, kind = head.split("\n"), rng.randrange(8)
        a, b = (min(rng.randrange(len(lines)), rng.randrange(len(lines))) for _ in range(2))
        if kind == 0:
            return head[: rng.randint(0, len(head))]
        if kind == 1:
            lines[a:a] = [lines[b]]
        elif kind == 2:
            lines[a], lines[b] = lines[b], lines[a]
        elif kind == 3:
            del lines[a]
        elif words := list(re.finditer(r"[-+.\w]+|\W", lines[a])):
            word = rng.choice(
                [each for each in words if kind == 4 or each[0].strip(" ,;")] or words
            )
            odd = rng.choice(_ODD_WORDS)
            odd = odd.rjust(len(word[0])) if kind == 5 else odd  # fixed columns stay in place
            lines[a] = lines[a][: word.start()] + odd + lines[a][word.end() :]
        head = "\n".join(lines)
    return head + tail


def crashes(name: str, text: str, read: Reader, seeds: range) -> Iterator[str]:
    """A line for each seed whose damage gives any other exception, or a Python warning."""
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            path = Path(folder, name)
            path.write_text(damaged(text, random.Random(f"{name} {seed}")), encoding="utf-8")
            try:
                with warnings.catch_warnings(action="error", category=RuntimeWarning):
                    read(path)
            except InputError:
                continue
            except Exception as error:
                yield f"{name}, seed {seed}: {error!r:.200}"


def agency_files(data: Path) -> dict[str, tuple[str, Reader]]:
    paths = [next(data.glob(pattern)) for pattern in AGENCY_FILES]
    return {path.name: (read_text(path), read_record) for path in paths}


def fuzz(data: Path) -> Iterator[Figure]:
    for files, count in ((sample_files(), 2000), (agency_files(data), 400)):
        for name, (text, read) in files.items():
            found = list(crashes(name, text, read, range(count)))
            label = found[0] if found else f"{name}: crashes in {count:,} damaged copies"
            yield Figure(label, len(found), at_most=0)
