"""The one builder of made-up records and spectra."""

import random

import numpy as np

from massfed.records.splash import splash

CAFFEINE_PEAKS = [(110.0713, 40.0), (138.0662, 100.0), (195.0877, 60.0)]


def record_text(
    accession="MSBNK-TestLab-TL000001",
    peaks=CAFFEINE_PEAKS,
    *,
    name="Caffeine",
    synonyms=(),
    formula="C8H10N4O2",
    exact_mass="194.08038",
    smiles="Cn1cnc2c1c(=O)n(C)c(=O)n2C",
    inchi="InChI=1S/C8H10N4O2/c1-10-4-9-6-5(10)7(13)12(3)8(14)11(6)2/h4H,1-3H3",
    inchikey="RYYVLZVUVIJVGH-UHFFFAOYSA-N",
    links=(),
    compound_class="Natural Product; Alkaloid",
    authors="Test Laboratory",
    license="CC BY",
    instrument_type="LC-ESI-QTOF",
    ms_type="MS2",
    ion_mode="POSITIVE",
    energy="20 eV",
    precursor_mz=195.0877,
    adduct="[M+H]+",
    deprecated=None,
    source_id=None,
    instrument="Imaginary spectrometer",
    retention_time=None,
    retention_index=None,
    column=None,
    ccs=None,
    derivative=None,
):
    """A valid record of format 2.6. Pass None to leave a line out."""
    peaks = sorted(peaks)
    base_peak = max(intensity for _, intensity in peaks) or 1
    fields = [
        ("ACCESSION:", accession),
        ("DEPRECATED:", deprecated),
        ("RECORD_TITLE:", f"{name}; {instrument_type}; {ms_type}"),
        ("DATE:", "2026.01.05"),
        ("AUTHORS:", authors),
        ("LICENSE:", license),
        ("COMMENT: SOURCE_ID", source_id),
        *(("CH$NAME:", each) for each in (name, *synonyms)),
        ("CH$COMPOUND_CLASS:", compound_class),
        ("CH$FORMULA:", formula),
        ("CH$EXACT_MASS:", exact_mass),
        ("CH$SMILES:", smiles),
        ("CH$IUPAC:", inchi),
        *(("CH$LINK:", link) for link in links),
        ("CH$LINK: INCHIKEY", inchikey),
        ("AC$INSTRUMENT:", instrument),
        ("AC$INSTRUMENT_TYPE:", instrument_type),
        ("AC$MASS_SPECTROMETRY: MS_TYPE", ms_type),
        ("AC$MASS_SPECTROMETRY: ION_MODE", ion_mode),
        ("AC$MASS_SPECTROMETRY: COLLISION_ENERGY", energy),
        ("AC$MASS_SPECTROMETRY: CCS", ccs),
        ("AC$CHROMATOGRAPHY: COLUMN_NAME", column),
        ("AC$CHROMATOGRAPHY: RETENTION_INDEX", retention_index),
        ("AC$CHROMATOGRAPHY: RETENTION_TIME", retention_time),
        ("MS$FOCUSED_ION: DERIVATIVE_TYPE", derivative),
        ("MS$FOCUSED_ION: PRECURSOR_M/Z", precursor_mz),
        ("MS$FOCUSED_ION: PRECURSOR_TYPE", adduct),
        ("PK$SPLASH:", splash(*np.array(peaks, dtype=float).T)),
        ("PK$NUM_PEAK:", len(peaks)),
        ("PK$PEAK:", "m/z int. rel.int."),
    ]
    lines = [f"{tag} {value}" for tag, value in fields if value is not None]
    lines += [f"  {mz} {i} {round(i / base_peak * 999)}" for mz, i in peaks]
    return "\n".join([*lines, "//", ""])


def random_peaks(rng, most=12):
    """Peaks on a coarse grid, so that windows overlap and scores tie."""
    grid = rng.sample(range(500, 700), rng.randint(1, most))
    return sorted((mz / 10, float(rng.choice([1, 10, 50, 100, 500, 999]))) for mz in grid)


def random_records(seed, count, libraries=("Alpha", "Beta", "Gamma")):
    """Record texts that differ in peaks, precursor and every filtered field."""
    rng = random.Random(seed)
    return [
        record_text(
            f"MSBNK-{rng.choice(libraries)}-R{seed:03d}{number:05d}",
            random_peaks(rng),
            name=f"Compound {(compound := rng.randrange(26))}",
            inchikey=f"{chr(65 + compound) * 14}-UHFFFAOYSA-N",
            license=rng.choice(["CC BY", "CC0"]),
            instrument_type=rng.choice(["LC-ESI-QTOF", "LC-ESI-QQ"]),
            ion_mode=rng.choice(["POSITIVE", "NEGATIVE"]),
            precursor_mz=rng.choice([None, 72.0, 72.5, 80.0, 95.5]),
        )
        for number in range(count)
    ]
