import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from ccwb.cli.command import Command
from ccwb.cli.flags import options_of, output_option
from ccwb.cli.printing import log_to_terminal
from ccwb.options.declaration import Verb
from ccwb.record import FIELDS
from ccwb.report.escaping import for_terminal
from ccwb.report.tally import summary_of

if TYPE_CHECKING:
    from ccwb.operations.status import Overview

_HEADINGS = {
    "failed-before": "Still failing",
    "edited": "Edited since ccwb wrote them",
    "in-the-way": "Not ccwb's, and in the way",
    "no-input": "Outputs whose input is gone, fails or has changed",
    "kept": "Earlier files, kept under another name",
    "binned": "In the bin, with no input",
    "unknown": "Put back from the bin, or never ccwb's",
    "warning": "Warnings that still hold",
    "pin-lost": "Pins that no longer find their photograph",
    "pinned": "Pinned",
}


@click.command(cls=Command)
@output_option("DIR", "A folder that `ccwb correct` has written to.")
@options_of(Verb.STATUS)
def status(output: str, format: str | None, **switches: bool | None) -> None:
    """Show an output folder's job, its last run, its last copies and what else needs a person.

    \b
    Examples:
      ccwb correct photos -o balanced
      ccwb status -o balanced
    """
    from ccwb.operations.status import overview_of
    from ccwb.report.records import record_writer

    debug, checksum = (
        bool(switches[name] and not switches[f"no_{name}"]) for name in ("debug", "checksum")
    )
    log_to_terminal(debug=debug)
    found = overview_of(output, reads=checksum)
    if format in (None, "table"):
        click.echo("\n".join(map(for_terminal, _lines(found))))
        return
    with record_writer(sys.stdout, str(format), FIELDS, details=False) as write:
        for record in found.findings:
            write(record)
    click.echo("\n".join(map(for_terminal, _head(found))), err=True)


def _head(found: "Overview") -> Iterator[str]:
    yield f"The job: {found.job}" if found.job else "It has no job yet."
    if run := found.last_run:
        when = time.strftime("%Y-%m-%d %H:%M", time.localtime(run.started))
        if run.ended is None:
            so_far = f". So far, {summary_of(run.counts)}" if run.counts else ""
            yield f"The last run began on {when}, and has not finished{so_far}."
        else:
            seconds = run.ended - run.started
            yield f"The last run, on {when}, took {seconds:.0f} s for {summary_of(run.counts)}."
    elif found.files:
        yield "An earlier version of ccwb made the last run, and did not note when."
    yield f"Files in the ledger: {found.files}. In the bin: {found.binned}."


def _lines(found: "Overview") -> Iterator[str]:
    yield from _head(found)
    for reason, heading in _HEADINGS.items():
        if records := [record for record in found.findings if record.reason == reason]:
            yield from ("", f"{heading}: {len(records)}")
        for record in records:
            path = None if reason == "warning" else record.output or record.path
            yield "  " + ": ".join(filter(None, [path, record.message]))
    if not found.findings:
        yield "Nothing needs attention."
