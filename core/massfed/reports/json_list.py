"""Results as a JSON list: for each spectrum, the API's answer and what was asked."""

from collections.abc import Iterable
from typing import Any, TextIO

import msgspec

from massfed.reports.annotation import annotate
from massfed.reports.results import AnyAnswer, Result
from massfed.spectrum import Spectrum

_QUERY_FIELDS = ("name", "index", "precursor_mz", "ion_mode", "retention_time")


def result_object(spectrum: Spectrum, answer: AnyAnswer) -> dict[str, Any]:
    """One item of the list, ready for msgspec to encode."""
    fields = msgspec.structs.asdict(answer)
    del fields["id"]
    fields["level"] = annotate(answer).reliability
    if not answer.decision:
        del fields["decision"]
    query = {name: getattr(spectrum, name) for name in _QUERY_FIELDS}
    return {"id": spectrum.id, "query": query, **fields}


def write_json(out: TextIO, results: Iterable[Result]) -> None:
    """Write the results as a JSON list, one spectrum a line.

    A failure leaves the list unclosed, so that no parser takes it for complete.
    """
    out.write("[")
    for position, result in enumerate(results):
        out.write(
            (",\n" if position else "\n") + msgspec.json.encode(result_object(*result)).decode()
        )
    out.write("\n]\n")
