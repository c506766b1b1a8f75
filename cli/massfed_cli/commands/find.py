"""`massfed find`: the records that meet criteria."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import click
from msgspec.structs import replace

from massfed.api.filters import MAX_LIMIT
from massfed.api.nodes import NodeStatus
from massfed.api.record_search import RecordAnswer, RecordQuery
from massfed.client.searcher import Searcher
from massfed.errors import InputError
from massfed.records.search_terms import fold
from massfed.reports.found_records import FORMATS, write_found
from massfed_cli.options.connection import Sources, connect, connection_options
from massfed_cli.options.criteria import criteria_options, listing_options, record_query
from massfed_cli.options.filters import unknown_filter_values
from massfed_cli.options.values import INTEGER
from massfed_cli.output.completeness import missing_statuses, require_complete
from massfed_cli.output.console import note, open_output, warn
from massfed_cli.output.result_files import output_format


@click.command()
@click.argument("words", metavar="[NAME]", nargs=-1)
@connection_options
@criteria_options
@click.option("--group-by", metavar="compound", help="One line for each compound.")
@click.option("--limit", type=INTEGER, help="The most hits, up to 1000. Default: 20.")
@click.option("--all", "every_page", is_flag=True, help="Every hit, however many.")
@listing_options
def find(
    words: tuple[str, ...],
    sources: Sources,
    every_page: bool,
    format: str | None,
    output: Path | None,
    **options: Any,
) -> None:
    """Find the records that meet all the criteria given. With none, list the records.

    NAME is short for --name NAME or, if no name matches, for --accession NAME.
    """
    if words:
        if options["name"] is not None:
            raise click.UsageError("Give NAME or --name, not both; quote a name that has spaces.")
        # What has no letter or digit can only be an id.
        text = " ".join(words)
        options["name" if fold(text) or options["accession"] else "accession"] = text
    if every_page:
        if options["limit"] is not None:
            raise click.UsageError("Give --limit or --all, not both.")
        options["limit"] = MAX_LIMIT
    sources.refuse_overwriting(output)
    format = output_format(format, output, FORMATS)
    paging = _Paging()
    with record_query(**options) as query, connect(sources) as (searcher, _):
        if words and query.accession is None:
            query = _by_name_or_id(searcher, query)
        pages = paging.pages(searcher, query, every_page)
        first = next(pages)
        with open_output(output) as out:
            write_found(out, format, chain([first], pages))
        for remark in unknown_filter_values(searcher, query.filters):
            warn(remark)
    note(_summary(first, paging.hits))
    if words and not first.total:
        note(
            "Bare words are read as a name or id. See --formula, --exact-mass, --inchikey, --link."
        )
    if not first.exact_counts:
        warn("There are too many hits to compare, so what two nodes share may count twice.")
    require_complete(list(paging.missing.values()))


def _by_name_or_id(searcher: Searcher, by_name: RecordQuery) -> RecordQuery:
    """The query for bare words: as an accession or own id if only that finds a record."""

    def finds(query: RecordQuery) -> bool:
        try:
            return bool(searcher.search_records(replace(query, limit=1, strict=False)).total)
        except InputError:
            # A gateway of release 0.1.0 refuses what is no accession.
            return False

    by_id = replace(by_name, name=None, accession=by_name.name)
    if not finds(by_id):
        return by_name
    if not finds(by_name):
        return by_id
    note("These records match by name. --accession finds the one that has this as its id.")
    return by_name


@dataclass
class _Paging:
    """Fetches a record search's pages, counting their hits and collecting the missing nodes."""

    hits: int = 0
    missing: dict[str, NodeStatus] = field(default_factory=dict)

    def pages(self, searcher: Searcher, query: RecordQuery, every: bool) -> Iterator[RecordAnswer]:
        while True:
            page = searcher.search_records(query)
            self.hits += len(page.hits)
            self.missing |= {node.name: node for node in missing_statuses(page)}
            yield page
            if not every or page.next_cursor is None:
                return
            query = replace(query, cursor=page.next_cursor)


def _summary(first: RecordAnswer, shown: int) -> str:
    kind = first.parameters.group_by or "record"
    if not first.total:
        return f"No {kind} matches."
    if shown < first.total:
        return f"{shown:,} of {first.total:,} {kind}s; --all gives every one."
    return f"{shown:,} {kind}{'s' if shown > 1 else ''}."
