"""`massfed node verify`."""

from pathlib import Path

import click

from massfed.errors import MassfedError
from massfed.web.typography import count
from massfed_cli.options.store import store_argument
from massfed_cli.output.store_changes import finish_change
from massfed_node.store import verification
from massfed_node.store.advice import node_command
from massfed_node.store.store import Store
from massfed_node.store.verification import Damage


@click.command()
@store_argument
@click.option("--repair", is_flag=True, help="Derive again whatever disagrees with a sound text.")
def verify(store: Path, repair: bool) -> None:
    """Check the file of STORE, each record's text, and all that is derived from the texts.

    Lists what is damaged, with the way to repair it, and then exits with status 1.
    """
    with Store(store) as opened:
        damage = verification.find_damage(opened)
        if repair and (derived := [each for each in damage if each.is_derived]):
            verification.repair(opened, derived)
            finish_change(store, f"Repaired {count(len(derived), 'fault')}")
            damage = verification.find_damage(opened)
        if not damage:
            records = count(sum(each.records for each in opened.libraries()), "live record")
            click.echo(f"{store} is sound, with {records}")
            return
        mirrored = opened.mirrored() if any(each.library for each in damage) else set()
    for each in damage:
        click.echo(f"{each}. {_remedy(store, each, each.library in mirrored)}")
    raise MassfedError(f"{store} is damaged: {count(len(damage), 'fault')}")


def _remedy(store: Path, damage: Damage, is_mirrored: bool) -> str:
    if damage.is_derived:
        return f"Run: {node_command('verify', store, '--repair')}"
    if damage.part == "file":
        return f"Run: {node_command('recover', store, '--from', 'BACKUP')}"
    if is_mirrored:
        return "The next `massfed node mirror` repairs it"
    command = node_command("import", store, "FILE", "--library", damage.library)
    return f"Import its file again, or a backup's export of it: {command}"
