"""Command groups that import a command only when it runs, so that `--help` is instant."""

from importlib import import_module

import click


class LazyGroup(click.Group):
    """A click group that imports a command's module only when the command is chosen.

    `table` maps a command's name to `(module:attribute, one line of help)`.
    """

    def __init__(self, name: str, help: str, table: dict[str, tuple[str, str]]) -> None:
        super().__init__(name, help=help, context_settings={"help_option_names": ["-h", "--help"]})
        self._table = table

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self._table)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self._table:
            return None
        module, _, attribute = self._table[cmd_name][0].partition(":")
        command: click.Command = getattr(import_module(f"massfed_cli.{module}"), attribute)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in self._table.items()])
