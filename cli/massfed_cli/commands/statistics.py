"""`massfed statistics`: counts of the records that meet criteria."""

from pathlib import Path
from typing import Any

import click

from massfed.reports.found_records import FORMATS, write_statistics
from massfed_cli.options.connection import Sources, connect, connection_options
from massfed_cli.options.criteria import criteria_options, listing_options, record_query
from massfed_cli.options.filters import unknown_filter_values
from massfed_cli.output.completeness import missing_statuses, require_complete
from massfed_cli.output.console import open_output, warn
from massfed_cli.output.result_files import output_format


@click.command()
@connection_options
@criteria_options
@listing_options
def statistics(sources: Sources, format: str | None, output: Path | None, **options: Any) -> None:
    """Count spectra and compounds by library, instrument type and more.

    With criteria, count only the records that `massfed find` would find.
    """
    sources.refuse_overwriting(output)
    format = output_format(format, output, FORMATS)
    with record_query(**options) as query, connect(sources) as (searcher, _):
        counts = searcher.statistics(query)
        for remark in unknown_filter_values(searcher, query.filters):
            warn(remark)
    with open_output(output) as out:
        write_statistics(out, format, counts)
    require_complete(missing_statuses(counts))
