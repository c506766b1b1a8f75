"""Write the generated part of docs/commands.md from the commands' own help.

python scripts/command_reference.py
"""

import inspect
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from massfed_cli.commands.study import init as study_init
from massfed_cli.main import massfed
from massfed_cli.options.connection import connection_options
from massfed_cli.options.criteria import criteria_options
from massfed_cli.options.filters import filter_options
from massfed_cli.options.identification import identify_options
from massfed_cli.options.score import search_options

PAGE = Path(__file__).parents[1] / "docs" / "commands.md"
MARKER = "<!-- `make docs` writes the rest of this page from the commands' help. -->\n"

SHARED: dict[tuple[str, str], Callable[[Any], Any]] = {
    ("Sources", "searching.md#what-to-search"): connection_options,
    ("Filters", "settings.md#filters"): filter_options,
    ("Criteria", "record-search.md"): criteria_options,
    ("Search settings", "settings.md#spectrum-search"): search_options,
    ("Identification settings", "settings.md#identification"): identify_options,
}
"""The options that many commands take, by their title and the one page that describes them."""


def commands(command: click.Command = massfed, name: str = "massfed") -> dict[str, click.Command]:
    """Every command that a user can run, by its full name."""
    if not isinstance(command, click.Group):
        return {name: command} | ({f"{name} init": study_init} if command.name == "study" else {})
    context, found = click.Context(command), {}
    for word in command.list_commands(context):
        if member := command.get_command(context, word):
            found |= commands(member, f"{name} {word}")
    return found


def options(command: click.Command) -> list[click.Option]:
    return [each for each in command.params if isinstance(each, click.Option) and not each.hidden]


def options_added_by(decorator: Callable[[Any], Any]) -> list[click.Option]:
    return options(click.command()(decorator(lambda: None)))


def page_text() -> str:
    """The page as it should be: its written opening, and then every command."""
    opening = PAGE.read_text(encoding="utf-8").partition(MARKER)[0]
    lines = ["", "## All commands", "", "| Command | Does |", "|---|---|"]
    for name, command in commands().items():
        summary = _paragraphs(command)[0]
        lines.append(f"| [`{name}`](#{name.replace(' ', '-')}) | {summary} |")
    for name, command in commands().items():
        lines += _section(name, command)
    return opening + MARKER + "\n".join(lines) + "\n"


def _section(name: str, command: click.Command) -> Iterator[str]:
    usage = " ".join(command.collect_usage_pieces(click.Context(command))).strip()
    yield from ("", f"## {name}", "", f"`{name} {usage}`")
    for paragraph in _paragraphs(command):
        yield from ("", paragraph)
    own, shared = options(command), []
    for (title, link), decorator in SHARED.items():
        members = {(each.name, each.help) for each in options_added_by(decorator)}
        taken = [each for each in own if (each.name, each.help) in members]
        # A stray option that two groups have in common does not make a command take both.
        if 3 * len(taken) >= len(members):
            own = [each for each in own if each not in taken]
            flags = ", ".join(f"`{each.opts[-1]}`" for each in taken)
            shared.append(f"- [{title}]({link}): {flags}")
    if own:
        yield from ("", "| Option | Meaning |", "|---|---|")
        yield from (_row(command, option) for option in own)
    if shared:
        yield from ("", *shared)


def _row(command: click.Command, option: click.Option) -> str:
    context = click.Context(command)
    spelling = (option.get_help_record(context) or ("",))[0].replace("INTEGER RANGE", "INTEGER")
    extra, words = option.get_help_extra(context), [_markdown(option.help or "")]
    if isinstance(kind := option.type, click.IntRange | click.FloatRange) and kind.max:
        words.append(f"From {kind.min:,.0f} to {kind.max:,.0f}.")
    if "default" in extra:
        words.append(f"Default: {extra['default']}.")
    if option.required:
        words.append("Required.")
    cells = (f"`{spelling}`", " ".join(words))
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _paragraphs(command: click.Command) -> list[str]:
    text = inspect.cleandoc(command.help or "")
    return [_markdown(" ".join(paragraph.split())) for paragraph in text.split("\n\n")]


def _markdown(text: str) -> str:
    """Help text with its options as code, and with nothing that Markdown would take for markup."""
    parts = text.split("`")
    parts[::2] = [
        re.sub(r"--[a-z][a-z-]*", r"`\g<0>`", re.sub(r"[<*]", r"\\\g<0>", part))
        for part in parts[::2]
    ]
    return "`".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page_text(), encoding="utf-8", newline="\n")
