"""Saving the editor's draft as a record, and remembering its lab."""

from msgspec.structs import replace

from massfed.editor.numbering import remember_issued
from massfed.editor.profile import LAB_FIELDS, load_profile, save_profile
from massfed.errors import InputError, MassfedError
from massfed.records.reader import parse_record
from massfed_node.admin.draft import Draft
from massfed_node.admin.forms import Form, chosen_library
from massfed_node.admin.scan_file import ScanFile
from massfed_node.store.listing import Library
from massfed_node.store.store import Store


def needs_listing(store: Store, draft: Draft) -> str | None:
    """The chosen public library, if the record would be its first of this contributor.

    A gateway's registry must then list both names.
    """
    try:
        library = chosen_library(store, draft.form, draft.contributor)
    except MassfedError:
        return None
    known = store.db.execute(
        """SELECT 1 FROM records WHERE library = ? AND collection = 'measured'
           AND accession GLOB ? LIMIT 1""",
        [library.name, f"MSBNK-{draft.contributor}-*"],
    ).fetchone()
    return None if known or library.private else library.name


def save_draft(store: Store, form: Form, file: ScanFile | None) -> tuple[Draft, Library]:
    """Add the record under the next free accession. Raises InputError if it is not ready."""
    with store.write() as writer:
        draft = Draft(store, form, file)
        if draft.is_doubted:
            raise InputError(f"{draft.doubt}; choose another spectrum, or confirm this one")
        if not draft.is_ready:
            raise InputError("the record is not complete and valid yet")
        record = parse_record(draft.built.text)
        library = chosen_library(store, form, draft.contributor)
        duplicate = store.db.execute(
            """SELECT accession FROM records WHERE library = ? AND collection = 'measured'
               AND NOT deprecated AND splash = ? AND name IS ? AND collision_energy IS ?""",
            [library.name, record.splash, record.name, record.collision_energy],
        ).fetchone()
        if duplicate:
            raise InputError(f"{library.name} already has this spectrum, as {duplicate[0]}")
        writer.put(record, writer.library(library.name, library.private))
    return draft, library


def remember_lab(draft: Draft) -> None:
    """Save the lab's fields for the next record, and note the accession as issued.

    The fields are saved as typed, so never with what a file said of someone else.
    """
    typed = {name: getattr(draft.typed, name) for name in LAB_FIELDS}
    cleared = replace(load_profile(), copyright="", instrument_type="")
    save_profile(cleared.updated(contributor=draft.contributor, **typed))
    remember_issued(draft.accession)
