"""The lab profile, which saves typing the same contributor, authors, licence and instrument."""

import os
import sys
from pathlib import Path

import msgspec

from massfed.errors import InputError
from massfed.records.vocabulary import (
    CONTRIBUTOR,
    LICENSES,
    standard_instrument_type,
    standard_license,
)
from massfed.system.atomic_write import write_atomically
from massfed.system.user_folders import data_folder
from massfed.text import decode_text, shorten

PROFILE_VERSION = 1
LAB_FIELDS = ("authors", "license", "copyright", "instrument", "instrument_type")
"""What a profile and the details of a record have in common."""


class LabProfile(msgspec.Struct, frozen=True, kw_only=True):
    """A lab's saved defaults for its new records. An empty field is unknown."""

    version: int = PROFILE_VERSION
    contributor: str = ""
    """The middle part of the lab's accessions: `MyLab` in `MSBNK-MyLab-ML000001`."""
    authors: str = ""
    license: str = ""
    copyright: str = ""
    instrument: str = ""
    instrument_type: str = ""

    def updated(self, **fields: str) -> "LabProfile":
        """A copy with the given fields set, checked and in standard spelling.

        An empty value leaves its field as it is. Raises InputError.
        """
        given = {name: " ".join(value.split()) for name, value in fields.items() if value.strip()}
        for name, standard, wanted in (
            ("contributor", _contributor, "1 to 32 letters, digits or _, such as MyLab"),
            ("license", standard_license, f"one of {', '.join(LICENSES)}"),
            ("instrument_type", standard_instrument_type, "a type such as LC-ESI-QTOF or GC-EI-Q"),
        ):
            if name in given:
                if not (right := standard(given[name])):
                    raise InputError(f"'{shorten(given[name])}' is not {wanted}", field=name)
                given[name] = right
        return msgspec.structs.replace(self, **given)


def profile_path() -> Path:
    """The profile's path: `MASSFED_PROFILE`, else `profile.json` in the configuration folder."""
    if chosen := os.environ.get("MASSFED_PROFILE"):
        return Path(chosen)
    # Only Linux keeps settings apart from data.
    if os.environ.get("MASSFED_HOME") or sys.platform in ("win32", "darwin"):
        return data_folder() / "profile.json"
    settings = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
    return settings / "massfed" / "profile.json"


def load_profile(path: Path | None = None) -> LabProfile:
    """Read the lab profile, which is empty if there is no file yet.

    Raises InputError if the file cannot be used.
    """
    path = path or profile_path()
    try:
        text = decode_text(path.read_bytes())
        fields = msgspec.json.decode(text, type=dict[str, object])
        if (version := fields.get("version", PROFILE_VERSION)) != PROFILE_VERSION:
            raise InputError(f"it is of version {shorten(str(version))}; upgrade massfed")
        if unknown := fields.keys() - set(LabProfile.__struct_fields__):
            raise InputError("unknown field", field=shorten(min(unknown)))
        stored = msgspec.structs.asdict(msgspec.convert(fields, LabProfile))
        return LabProfile().updated(**{k: v for k, v in stored.items() if k != "version"})
    except FileNotFoundError:
        return LabProfile()
    except msgspec.DecodeError as error:
        cause = f"not a profile ({shorten(str(error), 100)}); mend or delete it"
        raise InputError(cause, source=str(path)) from None
    except InputError as error:
        error.source = str(path)
        raise


def save_profile(profile: LabProfile, path: Path | None = None) -> None:
    path = path or profile_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, msgspec.json.format(msgspec.json.encode(profile)) + b"\n")


def _contributor(text: str) -> str | None:
    return text if CONTRIBUTOR.fullmatch(text) else None
