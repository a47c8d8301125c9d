"""How every command reads its words and writes its help."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from distmorph.cli.catalogue import catalogue
from distmorph.cli.words import sort_words, takes_output
from distmorph.core.errors import DistmorphError

# The list that `--help` shows for a parameter of this name.
_LISTS = {"operator": "Operators", "order": "Orders", "orders": "Orders", "space": "Spaces"}


class Program(TyperGroup):
    """The command that holds the others."""

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        _write_ending(formatter, catalogue(), str(self.epilog))


class Command(TyperCommand):
    """Groups its options in plain text. Rich's help takes longer to import than all the rest."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = sort_words(args, self.params)
        try:
            rest = super().parse_args(ctx, words.for_typer())
        except typer.BadParameter as error:
            # A lone path is taken for OUT, and IN is then reported as missing.
            names = [each.metavar for each in self.params if each.param_type_name == "argument"]
            if getattr(error.param, "metavar", None) == "IN" and names[-1] != "IN":
                raise DistmorphError(f"give both IN and {names[-1]} (see --help)") from None
            raise
        if prepare := ctx.obj:
            prepare()
        if takes_output(self.params) and "inputs" in ctx.params and not words.is_output_named:
            from distmorph.cli.forgotten_output import refuse_input_as_output

            given = ctx.params
            refuse_input_as_output(given["inputs"], str(given["output"]), given["overwrite"])
        return rest

    def get_short_help_str(self, limit: int = 45) -> str:
        return str(self.help).splitlines()[0]

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups = defaultdict(list)
        for parameter in self.params:
            record: Any = parameter.get_help_record(ctx)
            if parameter.param_type_name == "argument":
                # Typer would add the Python type, and "[required]", which the usage line shows.
                text = record[1].removesuffix("  [required]")
                groups["Arguments"].append((parameter.metavar, text))
            else:
                flags = f"-o, {record[0]}" if "--output" in parameter.opts else record[0]
                panel = getattr(parameter, "rich_help_panel", None) or "Options"
                groups[panel].append((flags, record[1]))
        if takes_output(self.params):
            last = groups["Arguments"][-1][0]
            groups["Arguments"].append((f"-o, --output {last}", f"Another way to give {last}."))
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        headings = [_LISTS[each.name] for each in self.params if each.name in _LISTS]
        _write_ending(formatter, headings, str(self.epilog))


def _write_ending(formatter: Any, headings: Iterable[str], example: str) -> None:
    """Write lists of names and an example, breaking no name and no command across lines."""
    for heading in headings:
        names = ", ".join(catalogue()[heading])
        lines = textwrap.wrap(names, formatter.width - 2, break_on_hyphens=False)
        formatter.write(f"\n{heading}:\n" + "".join(f"  {line}\n" for line in lines))
    formatter.write(f"\nExample:\n  distmorph {example}\n")
