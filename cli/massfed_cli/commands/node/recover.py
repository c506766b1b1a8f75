"""`massfed node recover`."""

from pathlib import Path

import click

from massfed.web.typography import count
from massfed_cli.options.store import store_argument
from massfed_cli.output.console import note, warn
from massfed_cli.output.store_changes import finish_change
from massfed_node.store import recovery
from massfed_node.store.advice import node_command
from massfed_node.store.store import Store


@click.command()
@store_argument
@click.option(
    "--from",
    "backup",
    required=True,
    metavar="BACKUP",
    type=click.Path(path_type=Path),
    help="A backup, or any copy of a store. It is not changed.",
)
def recover(store: Path, backup: Path) -> None:
    """Check a backup, and put a copy of it in the place of STORE, which may be wrecked or missing.

    Stop the node first. What was there is kept under a new name.
    """
    done = recovery.recover(store, backup)
    if done.displaced:
        note(f"What was there is kept as {' and '.join(map(str, done.displaced))}")
    for name in done.kept_private:
        command = node_command("library", store, name, "--public")
        warn(f"{name} is public in the backup, but stays private. To publish it: {command}")
    with Store(store) as opened:
        public = [each.name for each in opened.libraries() if not each.private]
    if public:
        # A wrecked store cannot tell which libraries were made private after the backup.
        command = node_command("library", store, "NAME", "--private")
        names = ", ".join(public)
        warn(f"public, as in the backup: {names}. If you had hidden one since, run: {command}")
    finish_change(store, f"Recovered {store} from {backup}, with {count(done.records, 'record')}")
