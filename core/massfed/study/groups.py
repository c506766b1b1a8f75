"""A table of sample groups, as MZmine and GNPS take it: a sample's name, and its factors."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from massfed.annotation.table_columns import plain
from massfed.annotation.table_text import TableText
from massfed.errors import InputError
from massfed.formats.delimited import check_table_bytes, has_legacy_bytes
from massfed.study.sheet import MAX_SHEET_BYTES
from massfed.text import shorten

_NAME_TITLES = ("samplename", "filename", "sample", "sampleid", "file", "name", "datafile", "")
_GROUP_TITLES = ("group", "samplegroup", "class", "attributegroup")
_SUFFIX = re.compile(r"\.(?:mzml|mzxml|mzdata|cdf|raw|wiff2?|d|abf)$")


class Groups(NamedTuple):
    """Each sample's group, or None, and what to tell the user of the reading."""

    of_sample: dict[str, str | None]
    notes: list[str]
    warnings: list[str]


def read_groups(path: Path, samples: Sequence[str], column: str | None = None) -> Groups:
    """Read the groups of these samples from `column`, or the likeliest. Raises InputError."""
    source, keys = str(path), set(map(_key, samples))
    with path.open("rb") as file:
        data = file.read(MAX_SHEET_BYTES + 1)
    check_table_bytes(data, MAX_SHEET_BYTES, "a table of groups", source)
    text = TableText(data, source, lambda cells: _name_column(cells) is not None)
    if text.header is None:
        cause = "no row has the titles sample_name (or filename) and a group's"
        raise InputError(cause if data.strip() else "the file is empty", source=source)
    header = text.cells(text.header)
    names = _name_column(header) or 0
    factors = {plain(title): at for at, title in enumerate(header) if title and at != names}
    titles = ", ".join(header[at] for at in factors.values())
    if column and plain(column) not in factors:
        cause = f"has no column {shorten(column)}, only {shorten(titles, 300)}"
        raise InputError(cause, source=source, field="--group-by")
    wanted = [plain(column)] if column else [*_GROUP_TITLES, *factors]
    chosen = next(factors[title] for title in wanted if title in factors)
    found: dict[str, str] = {}
    for line in text.rows:
        cells = text.cells(line) + [""] * len(header)
        cells[chosen] = cells[chosen].encode(errors="replace").decode()
        if (key := _key(cells[names])) in keys and found.setdefault(key, cells[chosen]) != cells[
            chosen
        ]:
            cause = f"{shorten(cells[names])} is listed twice, in different groups"
            raise InputError(cause, source=source, line=line.number)
    if not found:
        cause = f"names none of the feature table's samples, such as {shorten(samples[0])}"
        raise InputError(cause, source=source, field=header[names])
    of_sample = {sample: found.get(_key(sample)) or None for sample in samples}
    lacking = shorten(", ".join(name for name, group in of_sample.items() if not group), 300)
    other = f"Groups are by {header[chosen]}. --group-by takes any of {shorten(titles, 300)}."
    return Groups(
        of_sample,
        ([other] if len(factors) > 1 and not column else [])
        + (
            [f"{path.name} is not Unicode, so it was read as Windows-1252."]
            * has_legacy_bytes(data)
        ),
        [f"{path.name} gives no group for {lacking}; the comparison leaves those out."]
        if lacking
        else [],
    )


def _name_column(header: list[str]) -> int | None:
    titles = list(map(plain, header))
    at = next((titles.index(title) for title in _NAME_TITLES[:-1] if title in titles), None)
    # R writes no title over its row names.
    at = 0 if at is None and titles[:1] == [""] else at
    return at if at is not None and any(titles[:at] + titles[at + 1 :]) else None


def _key(name: str) -> str:
    """A sample's name without folder, ending and letter case, which programs keep or drop."""
    plain_name = _SUFFIX.sub("", re.split(r"[\\/]", name)[-1].casefold())
    # R puts an X before a digit, and a point for any other mark.
    return re.sub(r"\W", ".", re.sub(r"^x(?=\d)", "", plain_name))
