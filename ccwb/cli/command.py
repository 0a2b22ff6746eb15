"""Commands whose help is in sections, with everyday options before the papers' parameters."""

import click

_SECTIONS = {
    "Outputs": "output_format output_space exposure demosaic half_size quality copy_skipped "
    "save_map",
    "A known light": "light reference patch lights series",
    "Mood": "strength warmth keep_warmth to",
    "Which files": "files_from include exclude relative_to min_age refresh retry_failed",
    "Running": "log max_pixels timeout scheduler",
    "Synthetic scenes": "synthetic scenes surfaces seed",
    "Methods, and the papers' parameters": "input_space matrix solution prior settings details "
    "plot wavelengths specular fluorescent from_images",
}
_SECTION_OF = {name: title for title, names in _SECTIONS.items() for name in names.split()}


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {
            title: [] for title in ("Options", *_SECTIONS)
        }
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                sections[_SECTION_OF.get(parameter.name or "", "Options")].append(row)
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=26)


class ListingCommand(Command):
    """A command without arguments, whose list options take all the words that follow them."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        lists = {p.opts[0] for p in self.params if (p.metavar or "").endswith("...")}
        words: list[str] = []
        for word in args:
            if len(words) > 1 and words[-2] in lists and not word.startswith("-"):
                words.append(words[-2])
            words.append(word)
        return super().parse_args(ctx, words)
