"""Counts of spectra and compounds. What two nodes both hold counts once."""

from msgspec import Struct

from massfed.api.nodes import Answer


class Count(Struct):
    """The numbers of spectra and compounds that have one value of a facet."""

    value: str
    spectra: int
    compounds: int


class LibraryCount(Struct):
    """A library's numbers of spectra and compounds, in all and by instrument type.

    It corresponds to a row of table 2 in Horai et al. (2010).
    """

    library: str
    spectra: int
    compounds: int
    instrument_types: list[Count]


class Facets(Struct, kw_only=True):
    """The values that each filter can take, most spectra first. Unknown values are left out."""

    libraries: list[Count]
    instrument_types: list[Count]
    ms_types: list[Count]
    ion_modes: list[Count]
    licenses: list[Count]
    compound_classes: list[Count]
    ontology: list[Count] = []
    """Each ChemOnt class as its path, such as `Organic compounds; Benzenoids`."""


class Statistics(Answer, kw_only=True):
    """Counts of the records that meet a query. A compound is an InChIKey's first block."""

    spectra: int
    compounds: int
    distinct_splashes: int
    distinct_inchis: int
    libraries: list[LibraryCount]
    facets: Facets
