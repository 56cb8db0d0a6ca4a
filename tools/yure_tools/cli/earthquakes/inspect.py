"""`yure inspect`."""

from collections.abc import Iterator

from yure_tools.cli.common import console
from yure_tools.cli.common.groups import ReadingHints, with_groups
from yure_tools.cli.common.options import (
    DEFAULT_OUT,
    Borehole,
    Figures,
    Json,
    Out,
    Paths,
    Stations,
    make_folder,
)


@with_groups
def inspect(
    paths: Paths,
    stations: Stations = None,
    borehole: Borehole = False,
    out: Out = DEFAULT_OUT,
    figures: Figures = True,
    json: Json = False,
    hints: ReadingHints = None,
) -> None:
    """Show how records are read: their units and why, the channels chosen, and any doubts."""
    from yure_tools.jobs.read import Records
    from yure_tools.jobs.records import load

    records = Records(load(paths, stations, borehole, hints, quiet=True), str(paths[0]))
    document = records.to_json()
    if json:
        console.print_json(document)
    else:
        for record in document["records"]:
            console.out.print(
                "\n".join(map(console.printable, _lines(record))), end="\n\n", soft_wrap=True
            )
    for problem in document["problems"]:
        console.warn(f"{problem['source']}: {problem['cause']}")
    doubted = sum(bool(record["notes"]) for record in document["records"])
    console.say(
        f"{console.count(len(records), 'record')} read, {doubted} with doubts; "
        f"{console.count(len(document['problems']), 'problem')}."
    )
    if figures:
        make_folder(out)
        records._write_figure(out / "inspect.png")
    console.say_written(records.files)


def _lines(record: dict) -> Iterator[str]:
    seconds = record["samples"] / record["rate_hz"]
    gaps = f", with {record['missing_s']:.3g} s missing" * bool(record["missing_s"])
    peaks = ", ".join(f"{gal:.4g}" for gal in record["peaks_gal"])
    place = "unknown" if record["lat"] is None else f"{record['lat']:g}, {record['lon']:g}"
    rows = [
        ("File", f"{record['source']} ({record['format']})"),
        ("Time", f"{record['start_time']}, for {seconds:,.1f} s at {record['rate_hz']:g} Hz{gaps}"),
        ("Place", place),
        ("Units", record["units"]),
        ("Channels", ", ".join(record["channels"])),
        *(("Not used", why) for why in record["passed_over"]),
        ("Peaks", f"{peaks} gal, on the two horizontals and the vertical"),
        *(("Doubt", note) for note in record["notes"]),
    ]
    yield record["code"] + " (synthetic)" * record["synthetic"]
    yield from (f"  {label:<9} {text}" for label, text in rows)
