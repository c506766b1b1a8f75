"""`massfed validate`."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import click
import msgspec

from massfed.errors import InputError
from massfed.records.sources import RecordFile, RecordSource
from massfed.records.vocabulary import CONTRIBUTOR
from massfed.reports.mztab.check import check_mztab, is_mztab
from massfed.validation.codes import finding
from massfed.validation.findings import Finding
from massfed.validation.fixed_files import save_fixed
from massfed.validation.validator import Validator
from massfed.web.typography import count
from massfed_cli.output.console import note, progress_bar, warn


@dataclass
class _Fixer:
    """Carries out --fix, and counts the records written and the files refused."""

    folder: Path | None
    """Where the fixed copies go. None fixes files in place."""
    contributor: str | None
    for_massbank: bool
    written: int = 0
    refused: int = 0

    def fix(self, file: RecordFile) -> list[tuple[bytes, str]]:
        """Fix a file, and return the bytes and name of each copy written, or else its own."""
        try:
            copies = save_fixed(file, self.folder, self.contributor, for_massbank=self.for_massbank)
        except InputError as error:
            warn(f"not mended: {error}")
            self.refused += 1
            copies = []
        self.written += len(copies)
        return [(copy.data, str(copy.path)) for copy in copies] or [(file.data, file.name)]


@click.command()
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--format",
    "format_",
    type=click.Choice(["text", "json"], case_sensitive=False),
    default="text",
    show_default=True,
    help="How to print the findings.",
)
@click.option("--ignore", multiple=True, metavar="CODE", help="Leave out this code. Repeatable.")
@click.option(
    "--for-massbank", is_flag=True, help="Also report all that MassBank's own validator refuses."
)
@click.option("--fix", is_flag=True, help="Mend what is certain, and upgrade to format 2.6.")
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the copies that --fix writes.  [default: mended]",
)
@click.option("--in-place", is_flag=True, help="With --fix, replace the originals.")
@click.option(
    "--contributor",
    metavar="NAME",
    help="With --fix, the NAME in MSBNK-NAME-<old accession>.  [default: the record's subfolder]",
)
def validate(
    paths: tuple[Path, ...],
    format_: str,
    ignore: tuple[str, ...],
    for_massbank: bool,
    fix: bool,
    output: Path | None,
    in_place: bool,
    contributor: str | None,
) -> None:
    """Check MassBank records and mzTab-M files, in files, folders and archives.

    Exits with 1 if there is an error, and with 0 if there are warnings at most. With --fix, the
    findings are those that remain after mending.
    """
    if not fix and (output or in_place or contributor):
        raise click.UsageError("--output, --in-place and --contributor go with --fix.")
    if output and in_place:
        raise click.UsageError("Give --output or --in-place, not both.")
    if contributor is not None and not CONTRIBUTOR.fullmatch(contributor):
        raise InputError("give 1 to 32 letters, digits or _", field="--contributor")
    folder = None if in_place else output or Path("mended")
    fixer = _Fixer(folder, contributor, for_massbank) if fix else None
    sources = [RecordSource(path) for path in dict.fromkeys(paths)]
    for source in sources:
        if source.passed_over:
            number, first = len(source.passed_over), source.passed_over[0]
            note(f"Passed over {count(number, 'file')} without records, such as {first}.")
        if not len(source):
            raise InputError("holds no record files; name an mzTab file itself", source=source.name)

    with Validator(for_massbank=for_massbank) as validator:
        findings = (f for f in _findings(sources, validator, fixer) if f.code not in ignore)
        counts = _FindingCounts(sum(map(len, sources)), validator)
        (_print_json if format_ == "json" else _print_text)(counts.counting(findings), counts)
    if fixer:
        where = f"to {fixer.folder}" if fixer.folder else "in place"
        note(f"Wrote {count(fixer.written, 'mended record')} {where}.")
        if validator.older_records:
            kept = count(validator.older_records, "record")
            note(f"{kept} kept an older accession; give --contributor NAME to upgrade it.")
    if counts.total("error") or (fixer and fixer.refused):
        sys.exit(1)


def _findings(
    sources: list[RecordSource], validator: Validator, fixer: _Fixer | None
) -> Iterator[Finding]:
    """The findings of each file, fixed first if asked, then those that span records."""
    with progress_bar() as progress:
        # Findings on the same terminal would tear the bar, and are a sign of life themselves.
        total = sum(map(len, sources))
        task = progress.add_task("Checking", total=total, visible=not sys.stdout.isatty())
        for file in (file for source in sources for file in source):
            if file.problem:
                yield finding("unreadable", file.problem.cause, file.name, None)
            elif is_mztab(file.data[:1024]):
                yield from check_mztab(file.data, file.name)
            else:
                for data, name in fixer.fix(file) if fixer else [(file.data, file.name)]:
                    yield from validator.check_file(data, name)
            progress.advance(task)
    yield from validator.check_across()


class _FindingCounts:
    """Counts findings by severity and code as they stream past, for the closing summary."""

    def __init__(self, files: int, validator: Validator) -> None:
        self.files, self.validator, self.fixable = files, validator, 0
        self.counts: Counter[tuple[str, str]] = Counter()

    def counting(self, findings: Iterable[Finding]) -> Iterator[Finding]:
        for found in findings:
            self.counts[found.severity, found.code] += 1
            self.fixable += found.fixable
            yield found

    def total(self, severity: str) -> int:
        return sum(number for (each, _), number in self.counts.items() if each == severity)


def _print_text(findings: Iterable[Finding], counts: _FindingCounts) -> None:
    for found in findings:
        click.echo(str(found))
    if counts.counts.total() > 10:
        for (severity, code), number in sorted(counts.counts.items()):
            note(f"{number:>9,}  {severity:<8}{code}")
    records = (
        f" with {count(counts.validator.records, 'record')}" if counts.validator.records else ""
    )
    totals = ", ".join(count(counts.total(each), each) for each in ("error", "warning"))
    hint = f" --fix mends {counts.fixable:,} of them." if counts.fixable else ""
    note(f"Checked {count(counts.files, 'file')}{records}: {totals}.{hint}")


def _print_json(findings: Iterable[Finding], counts: _FindingCounts) -> None:
    sys.stdout.write('{"findings": [')
    for position, found in enumerate(findings):
        # A file's name need not be valid Unicode.
        file = found.file and found.file.encode(errors="replace").decode()
        encoded = msgspec.json.encode(msgspec.structs.replace(found, file=file)).decode()
        sys.stdout.write(f"{',' if position else ''}\n{encoded}")
    summary = {
        "files": counts.files,
        "records": counts.validator.records,
        "errors": counts.total("error"),
        "warnings": counts.total("warning"),
        "counts": {code: number for (_, code), number in sorted(counts.counts.items())},
    }
    sys.stdout.write(f"\n], {msgspec.json.encode(summary).decode()[1:]}\n")
