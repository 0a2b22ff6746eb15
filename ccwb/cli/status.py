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
    from ccwb.operations.status import Status

_HEADINGS = {
    "failed-before": "Still failing",
    "edited": "Edited since ccwb wrote them",
    "in-the-way": "Not ccwb's, and in the way",
    "no-input": "Outputs whose input is gone",
    "kept": "Earlier files, kept under another name",
    "pinned": "Pinned",
}


@click.command(cls=Command)
@output_option("DIR", "A folder that `ccwb correct` has written to.")
@options_of(Verb.STATUS)
def status(output: str, format: str | None, debug: bool | None, no_debug: bool) -> None:
    """Tell when an output folder was last brought up to date, and what in it needs a person.

    \b
    Examples:
      ccwb correct photos -o balanced
      ccwb status -o balanced
    """
    from ccwb.operations.status import status_of
    from ccwb.report.records import record_writer

    log_to_terminal(debug=bool(debug) and not no_debug)
    found = status_of(output)
    if format in (None, "table"):
        click.echo("\n".join(map(for_terminal, _lines(found))))
        return
    write = record_writer(sys.stdout, str(format), FIELDS, details=False)
    for record in found.findings:
        write(record)
    click.echo("\n".join(_head(found)), err=True)


def _head(found: "Status") -> Iterator[str]:
    if run := found.last_run:
        when = time.strftime("%Y-%m-%d %H:%M", time.localtime(run.started))
        if run.ended is None:
            so_far = f": {summary_of(run.counts)}" if run.counts else ""
            yield f"The last run began on {when}, and has not finished{so_far}."
        else:
            seconds = run.ended - run.started
            yield f"The last run, on {when}, took {seconds:.0f} s: {summary_of(run.counts)}."
    elif found.files:
        yield "An earlier version of ccwb made the last run, and did not note when."
    yield f"Files in the ledger: {found.files}. In the bin: {found.binned}."


def _lines(found: "Status") -> Iterator[str]:
    yield from _head(found)
    for reason, heading in _HEADINGS.items():
        if records := [record for record in found.findings if record.reason == reason]:
            yield from ("", f"{heading}: {len(records)}")
        for record in records:
            yield f"  {record.output or record.path}" + (
                f": {record.message}" if record.message else ""
            )
    if not found.findings:
        yield "Nothing needs attention."
