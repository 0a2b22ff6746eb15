"""The commands with which a person checks an output folder, and overrules ccwb."""

import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from ccwb.cli.flags import Command, flags_and_variables, options_of, output_option, setup_of
from ccwb.cli.inputs import listed_paths, path_arguments
from ccwb.cli.printing import log_to_terminal, print_records, say
from ccwb.errors import UsageError
from ccwb.modes.registry import get_mode
from ccwb.options import FIELDS as OPTIONS
from ccwb.options.declaration import Verb
from ccwb.record import FIELDS
from ccwb.report.escaping import for_terminal
from ccwb.report.tally import summary_of
from ccwb.settings import choices_of

if TYPE_CHECKING:
    from ccwb.operations.status import Overview
    from ccwb.pipeline.setup import Setup

_LIGHTS = ("light", "patch", "lights")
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


class _Review(Command):
    everyday = ()  # it takes the options of `correct` from the job
    # Scripts may pass these on from `correct`, but the help does not offer them.
    unlisted = ("prune", "dry_run", "format")


@click.command(cls=_Review)
@path_arguments
@output_option("DIR", "The folder that holds your decisions, and the corrected copies.")
@click.option(
    "--sidecar",
    type=click.Choice(choices_of(OPTIONS["sidecar"]), case_sensitive=False),
    metavar="KIND",
    help="Have Write put each raw's light into a sidecar, and develop nothing: "
    "xmp for Lightroom, pp3 for RawTherapee, or darktable.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="Listen here, and not on any free port.",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@options_of(Verb.CORRECT, but=["remember"])
def review(
    paths: tuple[str, ...],
    files_from: str | None,
    output: str,
    sidecar: Any,
    port: int,
    no_browser: bool,
    **values: Any,
) -> None:
    """See in a browser what changes, and overrule it.

    It takes the paths and options of DIR's job. With a PATH it still takes the job's options,
    unless you give an option of `correct` that shapes outputs. It never prunes.

    \b
    Examples:
      ccwb review -o balanced
      ccwb review raws -o decisions --sidecar xmp
      ccwb review photos -o balanced --port 8765 --no-browser
    """
    import threading
    import webbrowser

    from ccwb.operations.job import job_to_review
    from ccwb.review.server import make_server
    from ccwb.review.session import Session

    flags, variables = flags_and_variables(values)
    if missing := [path for path in paths if not os.path.lexists(path)]:
        raise UsageError(f"{missing[0]}: no such file or folder")
    is_job = not paths and files_from is None
    given = None if is_job else [*paths, *listed_paths(paths, files_from)]

    def find_job() -> tuple[Sequence[str], "Setup"]:
        inputs, setup = job_to_review(given, output, flags, variables)
        if setup.options.output.dry_run:
            raise UsageError("review writes pictures only when you tell it to; leave out --dry-run")
        return inputs, setup.with_options(sidecar=sidecar)

    session = Session(find_job, output)
    setup = session.job.setup
    # It plans a run every few seconds, and each plan would give the same warnings.
    log_to_terminal(
        debug=setup.options.running.debug, quiet=setup.options.reports.quiet, repeats=False
    )
    if flags.get("prune"):
        say("a review never prunes; `ccwb correct --prune` does")
    server, address = make_server(session, port)
    click.echo(address)
    sys.stdout.flush()
    # Without a display, `webbrowser` would start a text browser in this terminal.
    displays = os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"}
    if (displays or sys.platform != "linux") and not no_browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    if not setup.options.reports.quiet:
        say("decisions are saved as you make them; Ctrl-C ends the review")
    session.start()
    with suppress(KeyboardInterrupt):
        server.run()
    session.close()


@click.command(cls=Command)
@path_arguments
@output_option("DIR", "The folder that `ccwb correct` writes these photographs to.")
@click.option("--as-is", is_flag=True, help="Leave them as they are; a raw as its camera was set.")
@click.option("--clear", is_flag=True, help="Take their pins off.")
@options_of(Verb.PIN)
def pin(
    paths: tuple[str, ...],
    files_from: str | None,
    output: str,
    as_is: bool,
    clear: bool,
    **values: Any,
) -> None:
    """Decide for good how photographs are treated. The next `correct` into DIR applies it.

    A PATH may also be an output, which stands for its input.

    \b
    Examples:
      ccwb pin photos/cat.png -o balanced --as-is
      ccwb pin photos/astronaut.jpg -o balanced --light tungsten --strength 0.7
      ccwb pin photos/rocket.jpg -o balanced --mode restore
      ccwb pin photos -o balanced --clear
    """
    from ccwb.operations.pin import pin_files

    # What is pinned for good is said here, and not by a variable that was meant for `correct`.
    source_of = click.get_current_context().get_parameter_source
    for name in (
        *_LIGHTS,
        "mode",
        "settings",
        "strength",
        "warmth",
        "keep_warmth",
        "to",
        "brighten",
    ):
        if source_of(name) is click.core.ParameterSource.ENVIRONMENT:
            values[name] = None
    needs_no_light = bool(values["mode"]) and not get_mode(values["mode"]).takes_light
    if sum([as_is, clear, needs_no_light, *(values[name] is not None for name in _LIGHTS)]) != 1:
        raise UsageError(
            "give one of --as-is, --light, --patch, --lights, --mode restore and --clear"
        )
    setup = setup_of(values, Verb.PIN)
    listed = listed_paths(paths, files_from)
    records = pin_files(
        paths, listed, output, setup, "as-is" if as_is else "clear" if clear else "light"
    )
    print_records(records, setup.options, FIELDS, None, Verb.PIN, (paths, output))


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
