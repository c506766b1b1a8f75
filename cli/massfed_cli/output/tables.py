"""A listing on standard output: in columns on a terminal, and as TSV anywhere else."""

import sys
from collections.abc import Iterable, Sequence

from massfed.reports import spreadsheet


def write_table(header: Sequence[str], rows: Iterable[Sequence[spreadsheet.Cell]]) -> None:
    if not sys.stdout.isatty():
        sys.stdout.write(spreadsheet.row(header))
        sys.stdout.writelines(map(spreadsheet.row, rows))
        return
    lines = [list(map(spreadsheet.cell, row)) for row in (header, *rows)]
    # One long title must not push every other row's last columns off the screen.
    widths = [min(max(map(len, column)), 60) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
