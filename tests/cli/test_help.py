"""`--help` is short, and `--help-all` is complete."""

import re

import click
import pytest

from ccwb.cli import cli

COMMANDS = list(cli.commands)


def flags_in(page):
    """Return the long flags that begin a row of a help page."""
    return re.findall(r"^  (?:-\w, )?(--[a-z-]+)", page.partition("\nOptions:")[2], re.MULTILINE)


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_lists_at_most_twenty_options_and_names_help_all(run, command):
    flags = flags_in(run(*command.split(), "--help").out)
    assert len(flags) <= 20
    assert "--help-all" in flags


@pytest.mark.parametrize("name", COMMANDS)
def test_help_all_lists_each_option_once(run, name):
    command = cli.commands[name]
    offered = [
        max(option.opts, key=len)
        for option in command.params
        if isinstance(option, click.Option)
        and not option.hidden
        and option.name not in command.unlisted
    ]
    result = run(name, "--help-all")  # without the arguments that it requires
    assert result.status == 0
    assert sorted(flags_in(result.out)) == sorted([*offered, "--help"])


@pytest.mark.parametrize("name", COMMANDS)
def test_help_lists_the_options_of_its_own_examples(run, name):
    page = run(name, "--help").out
    examples = " ".join(re.findall(rf"^    ccwb {name} .*", page, re.MULTILINE))
    assert examples
    assert set(re.findall(r"--[a-z-]+", examples)) <= set(flags_in(page))


def test_what_is_everyday_depends_on_the_command(run):
    assert "--method" in flags_in(run("build-matrix", "--help").out)
    assert "--method" not in flags_in(run("correct", "--help").out)


def test_the_programs_help_all_has_every_command(run):
    page = run("--help-all").out
    assert re.findall(r"^Usage: \S+ ([a-z-]+)", page, re.MULTILINE) == COMMANDS
    assert "--scheduler" in flags_in(page)
