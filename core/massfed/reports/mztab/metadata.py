"""The metadata section of an mzTab-M file: runs, libraries, settings and what was measured."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

import msgspec

from massfed.api.filters import RANGE_FILTERS
from massfed.api.identify import IdentifyAnswer
from massfed.reports.features import Feature
from massfed.reports.mztab import terms
from massfed.reports.mztab.layout import NULL
from massfed.reports.mztab.terms import parameter, value
from massfed.reports.results import AnyAnswer, Network, QueryFile
from massfed.reports.spreadsheet import cell
from massfed.spectrum import IonMode
from massfed.version import __version__

Entries = Iterator[tuple[str, str]]


@dataclass
class Run:
    """A searched file, which is also one assay."""

    file: QueryFile
    assay: str
    ion_modes: list[IonMode]
    sample: str | None = None
    abundance_unit: str | None = None
    id_formats: set[str] = field(default_factory=set)
    is_assay: bool = True
    """False for the file with a feature table's spectra, which comes after the table's samples."""


@dataclass
class Metadata:
    """Everything that the metadata section states, and that the tables' rows refer to."""

    title: str
    description: str
    runs: list[Run]
    network: Network
    settings: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, list[int]] = field(default_factory=dict)
    """The study variables, each with its runs counted from 0."""
    abundance_unit: str | None = None
    """None where nothing was quantified. Runs in another unit stay out of the groups' means."""
    comments: list[str] = field(default_factory=list)
    prefixes: dict[str, str] = field(default_factory=dict)
    """For each library, what stands before its accessions."""
    versions: dict[str, set[str]] = field(default_factory=dict)
    uris: dict[str, str | None] = field(default_factory=dict)
    """For each library, the URI of the first source that has it."""
    has_derivatives: bool = False
    keeps_ids: bool = False
    """The features' ids are distinct whole numbers, and so can number the rows."""

    def __post_init__(self) -> None:
        self.groups = self.groups or {"undefined": list(range(len(self.assays)))}
        chosen = {name.casefold() for name in self.settings.get("libraries", ())}
        for node in self.network.nodes.nodes if self.network.nodes else ():
            for library in node.libraries:
                if not chosen or library.name.casefold() in chosen:
                    self.versions.setdefault(library.name, set()).add(library.version)
                    self.uris.setdefault(library.name, self.network.uri_of(node.name))
        for name in sorted(self.versions):
            self._add_library(name)

    def include(self, feature: Feature) -> None:
        """Declare what a feature's rows refer to. Call it for each feature before writing."""
        for spectrum in feature.spectra:
            run = self.runs[spectrum.run]
            _, id_format = terms.spectrum_reference(run.file.format, spectrum.id, spectrum.index)
            run.id_formats.add(id_format)
            for match in spectrum.matches:
                self._add_library(match.hit.library)
                self.has_derivatives |= bool(match.hit.derivative)
                self.uris.setdefault(match.hit.library, self.network.uri_of(match.hit.node))

    @property
    def assays(self) -> list[Run]:
        return [run for run in self.runs if run.is_assay]

    @property
    def measures(self) -> list[str]:
        """The confidence measures, starting with the one by which matches are ranked."""
        score = terms.fragmentation_score(self.settings.get("score", "entropy"))
        return [terms.PROBABILITY, score] if self.settings.get("search") == "identify" else [score]

    def version(self, library: str) -> str:
        """A library's version. Where nodes hold different parts or copies, that of each."""
        return " + ".join(sorted(self.versions.get(library, ()))) or "Unknown"

    def entries(self) -> Entries:
        """The section's names and values, in the order that the specification demands."""
        yield "mzTab-version", "2.0.0-M"
        yield "mzTab-ID", value(self.title)
        yield "title", value(self.title)
        yield "description", value(self.description)
        yield "software[1]", terms.software(f"massfed {__version__}")
        for number, (name, setting) in enumerate(self.settings.items(), 1):
            shown = ", ".join(setting) if isinstance(setting, list | tuple) else setting
            yield f"software[1]-setting[{number}]", f"{name} = {value(shown)}"
        quantified = self.abundance_unit is not None
        yield "quantification_method", terms.LABEL_FREE if quantified else terms.NOT_QUANTIFIED
        yield from self._design()
        yield from ((f"cv[1]-{name}", text) for name, text in terms.VOCABULARY.items())
        if self.has_derivatives:
            yield from ((f"cv[2]-{name}", text) for name, text in terms.CHEMICALS.items())
        yield from self._databases()
        unit = parameter(self.abundance_unit) if self.abundance_unit else terms.NOT_QUANTIFIED
        yield "small_molecule-quantification_unit", unit
        yield "small_molecule_feature-quantification_unit", unit
        yield "small_molecule-identification_reliability", terms.CONFIDENCE_LEVEL
        for number, measure in enumerate(self.measures, 1):
            yield f"id_confidence_measure[{number}]", measure

    def _design(self) -> Entries:
        """The entries for samples, runs, assays and study variables."""
        samples = list(dict.fromkeys(run.sample for run in self.runs if run.sample))
        for number, sample in enumerate(samples, 1):
            yield f"sample[{number}]", value(sample)
        for number, run in enumerate(self.runs, 1):
            key = f"ms_run[{number}]"
            # The reference parser refuses the null that the specification allows here.
            yield f"{key}-location", run.file.uri or f"file:{quote(run.file.name or 'unknown')}"
            yield f"{key}-format", terms.FILE_FORMATS.get(run.file.format or "", terms.TEXT_FORMAT)
            alike = len(run.id_formats) == 1
            other = terms.OTHER_MZML_ID if run.file.format == "mzml" else terms.BY_INDEX
            yield f"{key}-id_format", min(run.id_formats) if alike else other
            for position, ion_mode in enumerate(run.ion_modes, 1):
                yield f"{key}-scan_polarity[{position}]", terms.POLARITIES[ion_mode]
        for number, run in enumerate(self.assays, 1):
            yield f"assay[{number}]", value(run.assay)
            if run.abundance_unit != self.abundance_unit:
                yield f"assay[{number}]-custom[1]", parameter("abundance unit", run.abundance_unit)
            if run.sample:
                yield f"assay[{number}]-sample_ref", f"sample[{samples.index(run.sample) + 1}]"
            yield f"assay[{number}]-ms_run_ref", f"ms_run[{number}]"
        for number, (name, runs) in enumerate(self.groups.items(), 1):
            key = f"study_variable[{number}]"
            yield key, value(name)
            yield f"{key}-assay_refs", "|".join(f"assay[{run + 1}]" for run in runs)
            if self.abundance_unit:
                yield f"{key}-average_function", terms.MEAN
                yield f"{key}-variation_function", terms.VARIATION_COEFFICIENT
            yield f"{key}-description", "No group given" if name == "undefined" else value(name)

    def _databases(self) -> Entries:
        """The entries that declare each library as a database."""
        databases = [
            (
                parameter(name if cell(name) else prefix),
                prefix,
                value(self.version(name)),
                self.uris.get(name) or f"urn:massfed:library:{quote(name, safe='')}",
            )
            for name, prefix in self.prefixes.items()
        ]
        nothing = (parameter("no database", NULL), NULL, "Unknown", NULL)
        for number, database in enumerate(databases or [nothing], 1):
            for suffix, text in zip(("", "-prefix", "-version", "-uri"), database, strict=True):
                yield f"database[{number}]{suffix}", text

    def _add_library(self, name: str) -> None:
        """Give a library a unique prefix for its accessions, unless it has one."""
        if name not in self.prefixes:
            prefix = re.sub(r"\W", "_", name, flags=re.ASCII)
            while prefix.lower() == NULL or prefix in self.prefixes.values():
                prefix += "_"
            self.prefixes[name] = prefix


def applied_settings(answer: AnyAnswer) -> dict[str, Any]:
    """The settings that an answer echoes, flat, and without those of its own spectrum."""
    echoed = msgspec.to_builtins(answer.parameters)
    del echoed["precursor_mz"], echoed["strict"]
    filters = echoed.pop("filters")
    echoed = {name: value for name, value in echoed.items() if value != "auto"}
    filters |= {n: text for n, text in answer.parameters.filters.as_texts() if n in RANGE_FILTERS}
    kind = "identify" if isinstance(answer, IdentifyAnswer) else "spectrum"
    settings = {"search": kind, **echoed, **filters}
    return {name: setting for name, setting in settings.items() if setting not in (None, (), [])}
