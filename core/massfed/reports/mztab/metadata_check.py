"""Checks the metadata section of an mzTab-M file."""

import re
from collections import defaultdict

from massfed.reports.mztab.rules import URI, Violations, parse_parameter, quoted, split_values

# Each name with the kind of its value, in the specification's order. [] stands for a number.
# A kind that is itself an element, such as `sample`, is a reference to one.
_KINDS = {
    "mzTab-version": "version",
    **dict.fromkeys(("mzTab-ID", "title", "description"), "text"),
    "sample_processing[]": "parameters",
    **{
        f"instrument[]-{part}": "parameter" for part in ("name", "source", "analyzer[]", "detector")
    },
    "software[]": "parameter",
    "software[]-setting[]": "text",
    "publication[]": "text",
    **{f"contact[]-{part}": "text" for part in ("name", "affiliation", "email", "orcid")},
    **dict.fromkeys(("uri[]", "external_study_uri[]"), "uri"),
    "quantification_method": "parameter",
    "sample[]": "text",
    **{
        f"sample[]-{part}[]": "parameter"
        for part in ("species", "tissue", "cell_type", "disease", "custom")
    },
    "sample[]-description": "text",
    "ms_run[]-location": "uri",
    "ms_run[]-instrument_ref": "instrument",
    **{
        f"ms_run[]-{part}": "parameter"
        for part in ("format", "id_format", "fragmentation_method[]", "scan_polarity[]")
    },
    "ms_run[]-hash": "text",
    "ms_run[]-hash_method": "parameter",
    "assay[]": "text",
    "assay[]-custom[]": "parameter",
    "assay[]-external_uri": "uri",
    "assay[]-sample_ref": "sample",
    "assay[]-ms_run_ref": "ms_run",
    "study_variable[]": "text",
    "study_variable[]-assay_refs": "assay",
    "study_variable[]-average_function": "parameter",
    "study_variable[]-variation_function": "parameter",
    "study_variable[]-description": "text",
    "study_variable[]-factors": "parameters",
    "custom[]": "parameter",
    **{f"cv[]-{part}": "text" for part in ("label", "full_name", "version")},
    "cv[]-uri": "uri",
    "database[]": "parameter",
    "database[]-prefix": "text",
    "database[]-version": "text",
    "database[]-uri": "uri",
    "derivatization_agent[]": "parameter",
    "small_molecule-quantification_unit": "parameter",
    "small_molecule_feature-quantification_unit": "parameter",
    "small_molecule-identification_reliability": "parameter",
    "id_confidence_measure[]": "parameter",
    **{f"colunit-small_molecule{table}": "unit" for table in ("", "_feature", "_evidence")},
}


def _element(name: str) -> str:
    """The element that a field belongs to. The small molecule's two stand apart."""
    return name if name.startswith("small_molecule-") else re.split(r"[\[-]", name)[0]


_ELEMENTS = list(dict.fromkeys(map(_element, _KINDS)))

_MANDATORY = (
    "mzTab-version",
    "mzTab-ID",
    "quantification_method",
    "small_molecule-quantification_unit",
)
_MANDATORY_PARTS = {
    "software": ("",),
    "ms_run": ("-location", "-scan_polarity[1]"),
    "assay": ("", "-ms_run_ref"),
    "study_variable": ("", "-assay_refs", "-description"),
    "cv": ("-label", "-full_name", "-version", "-uri"),
    "database": ("", "-prefix", "-version", "-uri"),
    "id_confidence_measure": ("",),
}
_MSI_LEVELS = "MS:1002896"
_LABELS = (("assay", ""), ("study_variable", "-description"))

_ALLOWED_TERMS = {
    "ms_run[]-scan_polarity[]": ("MS:1000129", "MS:1000130"),
    "ms_level": ("MS:1000511",),
}


class MetadataSection:
    """Checks the MTD lines of a file, and remembers what they define for the tables' checks."""

    def __init__(self, violations: Violations) -> None:
        self._violations = violations
        self._entries: list[tuple[int, str, str, str]] = []
        self._values: dict[str, str] = {}
        self._last_element = 0
        self._terms: dict[tuple[str, str], int] = {}
        self.numbers: defaultdict[str, set[int]] = defaultdict(set)
        """For each element, such as `assay`, the numbers that it has."""
        self.prefixes: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return name in self._values

    @property
    def has_own_levels(self) -> bool:
        """Whether reliability follows another scheme than the four levels of the MSI."""
        return _MSI_LEVELS not in self._values.get(
            "small_molecule-identification_reliability", _MSI_LEVELS
        )

    def read(self, line: int, cells: list[str]) -> None:
        """Check and keep one MTD line, given its cells after the prefix."""
        if len(cells) != 2 or not all(cells):
            self._violations.add("metadata-line", line, "the line is not one name and one value")
            return
        name, value = cells
        general = re.sub(r"\[[1-9]\d{0,8}\]", "[]", name)
        if general not in _KINDS or "[]" in name:
            self._violations.add("unknown-metadata", line, f"{quoted(name)} is no metadata field")
            return
        if name in self._values and _KINDS[general] != "unit":
            self._violations.add("repeated-metadata", line, f"{name} is given twice")
        element, *rest = re.split(r"[][-]", name)
        if general.startswith(f"{element}[]"):
            self.numbers[element].add(int(rest[0]))
        position = _ELEMENTS.index(_element(general))
        if position < self._last_element:
            cause = f"{name} stands after {_ELEMENTS[self._last_element]}"
            self._violations.add("metadata-order", line, cause)
        self._last_element = position
        self._values[name] = value
        self._entries.append((line, name, general, value))
        if general == "database[]-prefix":
            self.prefixes.add(value.casefold())

    def finish(self, has_features: bool) -> None:
        """Run the checks that need the whole file: values, mandatory fields and vocabularies."""
        for entry in self._entries:
            self._check_value(*entry)
        feature_unit = ["small_molecule_feature-quantification_unit"] if has_features else []
        for name in (*_MANDATORY, *feature_unit):
            if name not in self:
                self._violations.add("missing-metadata", None, f"{name} is missing")
        for element, parts in _MANDATORY_PARTS.items():
            for number in sorted(self.numbers[element]) or [1]:
                for part in parts:
                    if (name := f"{element}[{number}]{part}") not in self:
                        rule = "missing-label" if (element, part) in _LABELS else "missing-metadata"
                        self._violations.add(rule, None, f"{name} is missing")
        labels = {value for _, _, general, value in self._entries if general == "cv[]-label"}
        for (label, accession), line in self._terms.items():
            if label not in labels or ":" not in accession:
                cause = f"{quoted(accession)} is not a term of a declared vocabulary"
                self._violations.add("accession", line, cause)

    def check_parameter(self, line: int, name: str, field: str, text: str) -> None:
        """Check that a text is a parameter, and a term that is allowed where it stands.

        `field` is the column, or the metadata field without its numbers.
        """
        parameter = parse_parameter(text)
        if parameter is None:
            self._violations.add("parameter", line, f"{name} {quoted(text)} is not a parameter")
            return
        if parameter.accession:
            self._terms.setdefault((parameter.label, parameter.accession), line)
        allowed = _ALLOWED_TERMS.get(field)
        # A user parameter may stand for a kind of fragmentation that has no level.
        exempt = field == "ms_level" and not parameter.accession
        if allowed and parameter.accession not in allowed and not exempt:
            self._violations.add("term", line, f"{name} must be {' or '.join(allowed)}")

    def defines(self, element: str, reference: str) -> bool:
        """Whether a reference such as `assay[2]` names an `element` of this file."""
        found = re.fullmatch(rf"{element}\[(\d{{1,9}})\]", reference)
        return found is not None and int(found[1]) in self.numbers[element]

    def _check_value(self, line: int, name: str, general: str, value: str) -> None:
        """Check a value against its field's kind. `general` is the name without its numbers."""
        kind = _KINDS[general]
        if kind == "version":
            if not re.fullmatch(r"2\.\d\.\d-M", value):
                self._violations.add("version", line, f"{quoted(value)} is not mzTab-M 2")
        elif kind == "uri":
            if not URI.fullmatch(value):
                self._violations.add("uri", line, f"{name} {quoted(value)} is not a URI")
        elif kind in ("parameter", "parameters", "unit"):
            value = value.partition("=")[2].strip() if kind == "unit" else value
            for text in split_values(value) if kind == "parameters" else [value]:
                self.check_parameter(line, name, general, text)
        elif kind != "text":
            for reference in split_values(value):
                if not self.defines(kind, reference):
                    cause = f"{name} names {quoted(reference)}, which is no {kind} of this file"
                    self._violations.add("undefined-reference", line, cause)
