"""Which columns of a feature table hold what, as MZmine, MS-DIAL, xcms and others name them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

# Titles without letter case, blanks and punctuation. The first that a table has counts.
_IDS = ("id", "rowid", "alignmentid", "featureid", "peakid", "rownames", "feature", "featurename")
_LATER_IDS = ("compound", "name", "variablemetadata", "x", "")
_MZS = ("mz", "rowmz", "averagemz", "mzmed", "precursormz", "pepmass", "quantmass", "masstocharge")
_MINUTES = ("rowretentiontime", "averagertmin", "rtmin)", "retentiontimemin", "rtinminutes")
_SECONDS = ("rtmed", "rts", "rtsec", "rtinseconds", "retentiontimes", "retentiontimesec")
_TIMES = ("rt", "retentiontime")
_SPECTRA = ("msmsspectrum", "eispectrum", "ms2spectrum")
_ADDUCTS = ("adducttype", "adduct", "adductionname")
_POLARITIES = ("polarity", "ionmode")
_NO_SAMPLES = {
    *("mzmin", "mzmax", "rtmin", "rtmax", "npeaks", "peakidx", "mslevel", "charge", "ccs"),
    *("isotopes", "adduct", "pcgroup", "maxintensity", "sigmascore", "rtunit"),
}
_SAMPLE_TITLES = (
    (re.compile(r"datafile:(.+):area", re.IGNORECASE), "peak area"),
    (re.compile(r"(.+?)[ ._]+(?:filtered[ ._])?peak[ ._]area", re.IGNORECASE), "peak area"),
    (re.compile(r"datafile:(.+):height", re.IGNORECASE), "peak height"),
    (re.compile(r"(.+?)[ ._]+(?:filtered[ ._])?peak[ ._]height", re.IGNORECASE), "peak height"),
)
_DATA_FILE = re.compile(r".+\.(?:mzml|mzxml|mzdata|cdf|raw|wiff2?|d|abf)", re.IGNORECASE)


class Sample(NamedTuple):
    """A column of abundances."""

    column: int
    name: str
    group: str | None = None


class Columns(NamedTuple):
    """The indexes of a table's columns. None for one that it lacks."""

    id: int
    mz: int
    time: int | None
    seconds_per_unit: float | None
    """None where the title states no unit."""
    spectrum: int | None
    adduct: int | None
    polarity: int | None


def plain(title: str) -> str:
    """A column's title without letter case, blanks and punctuation, for comparing."""
    # xcms has `rtmin` for a peak's start, so MS-DIAL's `RT (min)` keeps a bracket to differ.
    is_unit = re.fullmatch(r"rt\W*[(\[]min\W*", title, re.IGNORECASE)
    return "rtmin)" if is_unit else re.sub(r"[\W_]", "", title).casefold()


def find_columns(header: Sequence[str]) -> Columns | None:
    """The columns of a header, or None unless it has an id and an m/z."""
    if len(header) < 2:
        return None
    titles = list(map(plain, header))

    def first(*names: str) -> int | None:
        return next((titles.index(name) for name in names if name in titles), None)

    id_ = first(*_IDS)
    if id_ is None and (titles[0] in _LATER_IDS or titles[0] == "mzmed"):
        # Under R's row names the header may have no cell at all.
        id_ = -1 if titles[0] == "mzmed" else 0
    if id_ is None or (mz := first(*_MZS)) is None:
        return None
    time, unit = first(*_TIMES), None
    for names, seconds in ((_SECONDS, 1.0), (_MINUTES, 60.0)):
        if (stated := first(*names)) is not None:
            time, unit = stated, seconds
    if unit is None and any(title.startswith(("datafile", "rtrange")) for title in titles):
        unit = 60.0
    return Columns(id_, mz, time, unit, first(*_SPECTRA), first(*_ADDUCTS), first(*_POLARITIES))


def find_samples(
    header: Sequence[str], above: Sequence[Sequence[str]], columns: Columns
) -> tuple[list[Sample], str]:
    """The columns of abundances, and what those measure. `above` are the rows over the header."""
    labelled = {plain(cell): (at, row) for row in above for at, cell in _first_cell(row)}
    if "class" in labelled:
        start, groups = labelled["class"]
        kinds = labelled.get("filetype", labelled["class"])[1]
        batches = labelled.get("batchid", labelled["class"])[1]
        samples = [
            Sample(at, header[at], groups[at])
            for at in range(start + 1, min(len(header), len(groups), len(kinds), len(batches)))
            if kinds[at] not in ("", "NA") and plain(batches[at]) not in ("average", "stdev")
        ]
        return samples, "abundance in the feature table"
    for pattern, unit in _SAMPLE_TITLES:
        found = ((at, pattern.fullmatch(title)) for at, title in enumerate(header))
        if samples := [Sample(at, named[1]) for at, named in found if named]:
            return samples, unit
    files = [Sample(at, title) for at, title in enumerate(header) if _DATA_FILE.fullmatch(title)]
    others = [
        Sample(at, title)
        for at, title in enumerate(header)
        if title and at not in columns[:3] and plain(title) not in _NO_SAMPLES
        if not title.casefold().startswith("massfed_") and ":" not in title
    ]
    if columns.spectrum is None or files:
        return files or others, "abundance in the feature table"
    titles = list(map(plain, header))
    if "area" in titles:
        return [Sample(titles.index("area"), "sample")], "peak area"
    # MS-DIAL's samples follow its spectra, and each class's name then heads a mean and a deviation.
    after = (each for each in others if each.column > columns.spectrum)
    return [
        each for each in after if header.count(each.name) == 1
    ], "abundance in the feature table"


def _first_cell(row: Sequence[str]) -> list[tuple[int, str]]:
    return [(at, cell) for at, cell in enumerate(row) if cell][:1]
