"""The OpenAPI 3.1 document, generated from the operations and their types."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from massfed.api.filters import RANGE_FILTERS
from massfed.api.problems import MEDIA_TYPE, Problem
from massfed.version import __version__
from massfed_gateway.api.operation import JSON_LINES, Operation

Schema = dict[str, Any]

_REFERENCE = "#/components/schemas/{name}"
_FILE: Schema = {"type": "string", "format": "binary"}
_RANGE_AS_TEXT: Schema = {
    "type": "string",
    "description": "As 20-40 or >=20; a time with s or min.",
}
_DESCRIPTION = """\
Search a federation of mass spectral libraries. Every answer lists each node with its status, and
`complete` is true only if all that could match have answered. An unknown field is an error."""


def describe_api(operations: Sequence[Operation]) -> Schema:
    """Build the OpenAPI document of these operations."""
    kinds: list[Any] = [Problem]
    for each in operations:
        kinds += [*each.answers.values(), *each.body.values(), *filter(None, [each.query])]
    references, components = msgspec.json.schema_components(kinds, ref_template=_REFERENCE)
    schemas = dict(zip(kinds, references, strict=True))
    paths: dict[str, Schema] = {}
    for each in operations:
        described = _describe(each, schemas, components)
        paths.setdefault(each.path, {})[each.method.lower()] = described
    return {
        "openapi": "3.1.0",
        "info": {"title": "massfed", "version": __version__, "description": _DESCRIPTION},
        "paths": paths,
        "components": {
            "schemas": components,
            "securitySchemes": {"accessToken": {"type": "http", "scheme": "bearer"}},
        },
        "security": [{}, {"accessToken": []}],
    }


def _describe(operation: Operation, schemas: dict[Any, Schema], components: Schema) -> Schema:
    """The OpenAPI Operation Object of one route."""
    parameters = [
        {"name": name, "in": "path", "required": True, "schema": {"type": "string"}}
        for name in re.findall(r"\{(\w+)\}", operation.path)
    ]
    if operation.query:
        parameters += _query_parameters(schemas[operation.query], components)
    answers = {
        # OpenAPI 3.1 has no word for a stream of documents; 3.2 calls it itemSchema.
        media: {"x-itemSchema" if media == JSON_LINES else "schema": schemas[kind]}
        for media, kind in operation.answers.items()
    }
    described = {
        "operationId": "_".join(re.findall(r"\w+", operation.method.lower() + operation.path)),
        "summary": operation.summary,
        "parameters": parameters,
        "responses": {
            str(operation.status): {"description": "The answer.", "content": answers},
            "default": {
                "description": "A problem, naming the field at fault where there is one. "
                "Only a URL over the limit is refused in plain text.",
                "content": {MEDIA_TYPE: {"schema": schemas[Problem]}, "text/plain": {}},
            },
        },
    }
    if operation.body:
        bodies = {
            media: {"schema": _upload(media) if kind is bytes else schemas[kind]}
            for media, kind in operation.body.items()
        }
        described["requestBody"] = {"required": True, "content": bodies}
    return described


def _upload(media: str) -> Schema:
    """The schema of an uploaded file, as a form field or as the whole body."""
    form = {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
    return form if media.startswith("multipart/") else _FILE


def _query_parameters(reference: Schema, components: Schema) -> Iterator[Schema]:
    """A struct's fields, with those of a struct inside it as parameters of their own."""
    for name, schema in components[reference["$ref"].rpartition("/")[2]]["properties"].items():
        if "$ref" in schema and name not in RANGE_FILTERS:
            yield from _query_parameters(schema, components)
        else:
            # An empty value counts as absent, as a form sends its empty fields too.
            described = _RANGE_AS_TEXT if name in RANGE_FILTERS else schema
            yield {"name": name, "in": "query", "allowEmptyValue": True, "schema": described}
