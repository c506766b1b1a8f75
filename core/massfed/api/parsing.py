"""JSON or keyword arguments to a typed query, with errors that name the field."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import msgspec

from massfed.api.filters import LIST_FILTERS, Filters, filter_fields
from massfed.api.ranges import TimeRange
from massfed.errors import InputError
from massfed.text import shorten

T = TypeVar("T")

_CHOICE_FIELDS = frozenset(
    {"score", "mode", "unit", "precursor_unit", "spectra", "ion_mode", "match", "pi_electrons"}
)
_TYPE_NAMES = {
    "float": "a number",
    "int": "a whole number",
    "str": "text",
    "bool": "true or false",
    "array": "a list",
    "object": "an object",
}


def parse_json(kind: type[T], body: bytes) -> T:
    """Decode a request body. Raises InputError."""
    try:
        return msgspec.json.decode(body, type=kind)
    except (ValueError, msgspec.DecodeError, RecursionError):
        # The lenient decoder takes NaN and a byte-order mark, so the message can name the field.
        try:
            fields = json.loads(body)
        except (ValueError, RecursionError) as error:
            raise InputError(f"the body is not JSON: {shorten(str(error), 120)}") from None
    return parse_fields(kind, fields)


_LISTS = (
    "standards",
    "peaks",
    "peak_differences",
    "neutral_losses",
    "ion_formulas",
    "loss_formulas",
)


def parse_parameters(kind: type[T], parameters: Iterable[tuple[str, str]]) -> T:
    """Parse the parameters of a URL or form into a query. Raises InputError.

    Each filter is a parameter of its own, and a list's values may be repeated or separated by
    commas. An empty text counts as absent.
    """
    fields: dict[str, Any] = {}
    has_filters = "filters" in getattr(kind, "__struct_fields__", ())
    for name, text in parameters:
        if not (text := text.strip()):
            continue
        is_filter = has_filters and name in Filters.__struct_fields__
        target = fields.setdefault("filters", {}) if is_filter else fields
        if name == "compounds":
            # Names have commas.
            target.setdefault(name, []).append(text)
        elif (is_filter and name in LIST_FILTERS) or name in _LISTS:
            target.setdefault(name, []).extend(value.strip() for value in text.split(","))
        elif name in target or name == "filters":
            cause = "is given twice" if name != "filters" else "give each filter by its own name"
            raise InputError(cause, field=shorten(name))
        else:
            target[name] = text
    return parse_fields(kind, fields, from_text=True)


def parse_fields(kind: type[T], fields: Mapping[str, Any], *, from_text: bool = False) -> T:
    """Convert plain values to a query type, checking them. Raises InputError.

    Choices may be in any letter case. With `from_text`, numbers and booleans may be strings.
    """
    if isinstance(fields, Mapping) and isinstance(fields.get("filters"), Mapping):
        fields = {**fields, "filters": filter_fields(fields["filters"])}
    try:
        query = msgspec.convert(_choices_in_lower_case(fields), kind, strict=not from_text)
        msgspec.json.encode(query)
    except msgspec.ValidationError as error:
        raise _explain(error, kind) from None
    except (UnicodeEncodeError, RecursionError):
        raise InputError("the query holds broken Unicode or is nested too deeply") from None
    return query


def _choices_in_lower_case(value: Any, name: str = "") -> Any:
    if isinstance(value, Mapping):
        return {key: _choices_in_lower_case(item, key) for key, item in value.items()}
    if name == "queries" and isinstance(value, list):
        return [_choices_in_lower_case(item) for item in value]
    return value.lower() if name in _CHOICE_FIELDS and isinstance(value, str) else value


def _explain(error: msgspec.ValidationError, kind: type) -> InputError:
    """Reword msgspec's validation error for a user, naming the field at fault."""
    message, _, path = str(error).partition(" - at `$")
    path = path.rstrip("`").lstrip(".")
    if isinstance(error.__cause__, InputError):
        message, name = error.__cause__.cause, error.__cause__.field
    elif found := re.fullmatch(r"Object (\w+) \w+ field `(.*)`", message, re.DOTALL):
        name = shorten(found[2])
        message = "this field is required" if found[1] == "missing" else "unknown field"
        if found[1] != "missing" and not path and issubclass(kind, msgspec.Struct):
            message += f"; the fields are {', '.join(sorted(kind.__struct_fields__))}"
    else:
        name = None
        message = re.sub(r"`(\w+)( \| null)?`", lambda m: _TYPE_NAMES.get(m[1], m[1]), message)
        message = shorten(message[0].lower() + message[1:], 200)
        if message.startswith("invalid enum value"):
            message = message.replace("invalid enum value", "cannot be") + _choices(kind, path)
    return InputError(message, field=".".join(filter(None, (path, name))) or None)


def _choices(kind: type, path: str) -> str:
    """The end of a message that lists the allowed values of the field at `path`, if any."""
    owner = TimeRange if path.endswith("retention_time.unit") else kind
    for schema in msgspec.json.schema_components([owner])[1].values():
        field = schema.get("properties", {}).get(path.rpartition(".")[2], {})
        for option in (field, *field.get("anyOf", ())):
            if "enum" in option:
                return f"; choose from {', '.join(option['enum'])}"
    return ""
