"""Print results as the Markdown that the docs hold."""

from collections.abc import Iterable, Sequence

import click


def print_table(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    click.echo(f"\n{title}\n\n| {' | '.join(map(str, header))} |\n{'|---' * len(header)}|")
    for row in rows:
        click.echo(f"| {' | '.join(map(str, row))} |")
