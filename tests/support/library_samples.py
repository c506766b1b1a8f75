"""Two invented entries, salicylic acid and caffeine, in each format of libraries."""

import json
import sqlite3
import struct
from contextlib import closing
from typing import NamedTuple


class Entry(NamedTuple):
    id: str
    name: str
    precursor_mz: float
    ion_mode: str
    minutes: float
    smiles: str
    peaks: list

    @property
    def sign(self):
        return "+" if self.ion_mode == "positive" else "-"

    def rows(self, between=" "):
        return "".join(f"{mz}{between}{intensity}\n" for mz, intensity in self.peaks)


ENTRIES = [
    Entry("7", "Salicylic acid", 137.0244, "negative", 3.5, "OC(=O)c1ccccc1O", [(93.03, 999.5)]),
    Entry(
        "9",
        "Caféine",
        195.0877,
        "positive",
        2.0,
        "Cn1cnc2c1c(=O)n(C)c(=O)n2C",
        [(110.07, 240.5), (138.06, 999.5)],
    ),
]


def mgf(e):
    return (
        f"BEGIN IONS\nSPECTRUMID={e.id}\nNAME={e.name}\nPEPMASS={e.precursor_mz}\n"
        f"CHARGE=1{e.sign}\nRTINMINUTES={e.minutes}\nSMILES={e.smiles}\n{e.rows()}END IONS\n"
    )


def msp(e):
    return (
        f"Name: {e.name}\nDB#: {e.id}\nPrecursorMZ: {e.precursor_mz}\nIon_mode: {e.ion_mode}\n"
        f'RT: {e.minutes}\nComments: "computed SMILES={e.smiles}"\n'
        f"Num Peaks: {len(e.peaks)}\n{e.rows()}\n"
    )


def gnps(e):
    return {
        "spectrum_id": e.id,
        "peaks_json": json.dumps(e.peaks),
        "Compound_Name": e.name,
        "Precursor_MZ": str(e.precursor_mz),
        "Ion_Mode": e.ion_mode.title(),
        "RTINSECONDS": str(e.minutes * 60),
        "Smiles": e.smiles,
        "INCHI": "N/A",
    }


def mona(e):
    smiles = {"name": "SMILES", "value": e.smiles, "computed": True}
    return {
        "compound": [{"names": [{"name": e.name}], "metaData": [smiles]}],
        "id": e.id,
        "metaData": [
            {"name": "precursor m/z", "value": e.precursor_mz},
            {"name": "ionization mode", "value": e.ion_mode},
            {"name": "retention time", "value": e.minutes, "unit": "min"},
        ],
        "spectrum": " ".join(e.rows(":").split()),
        "submitter": {"firstName": "A", "lastName": "B", "emailAddress": "a@example.org"},
    }


def mzmine(e):
    fields = {"lib_id": int(e.id), "compound_name": e.name, "precursor_mz": e.precursor_mz}
    return fields | {"polarity": e.sign, "rt": e.minutes, "smiles": e.smiles, "peaks": e.peaks}


def mzmine_2(e):
    fields = {"SPECTRUMID": e.id, "COMPOUND_NAME": e.name, "MZ": e.precursor_mz, "RT": e.minutes}
    return fields | {"IONMODE": e.ion_mode, "SMILES": e.smiles, "signals": e.peaks}


def mzspeclib_text(e):
    return (
        f"<Spectrum={e.id}>\nMS:1003061|library spectrum name={e.name}\n"
        + "MS:1003212|library attribute set name=minus\n" * (e.sign == "-")
        + f"MS:1003208|experimental precursor monoisotopic m/z={e.precursor_mz}\n"
        f"[1]MS:1000894|retention time={e.minutes}\n[1]UO:0000000|unit=UO:0000031|minute\n"
        f"MS:1003059|number of peaks={len(e.peaks)}\n"
        f"<Analyte=1>\nMS:1000868|SMILES string={e.smiles}\n<Peaks>\n" + e.rows("\t")
    )


def term(accession, value, **more):
    return {"accession": accession, "name": "term", "value": value, **more}


def mzspeclib_json(e):
    return {
        "attributes": [
            term("MS:1003237", int(e.id)),
            term("MS:1003061", e.name),
            term("MS:1003212", "minus" if e.sign == "-" else "all"),
            term("MS:1003208", e.precursor_mz),
            term("MS:1000894", e.minutes, cv_param_group=1),
            term("UO:0000000", "minute", value_accession="UO:0000031", cv_param_group=1),
        ],
        "analytes": {"1": {"id": "1", "attributes": [term("MS:1000868", e.smiles)]}},
        "mzs": [mz for mz, _ in e.peaks],
        "intensities": [intensity for _, intensity in e.peaks],
    }


def massspecgym(e):
    lists = (",".join(map(str, column)) for column in zip(*e.peaks, strict=True))
    cells = [e.id, *lists, e.smiles, e.precursor_mz, f"[M{e.sign}H]{e.sign}", e.name, e.minutes]
    return "\t".join(map(str, cells)) + "\n"


def mzvault(*statements):
    """The bytes of a library, after any further SQL statements."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as database:
        database.executescript(
            "PRAGMA page_size = 512;"
            "CREATE TABLE CompoundTable (CompoundId INTEGER PRIMARY KEY, Name, SmilesDescription);"
            "CREATE TABLE SpectrumTable (SpectrumId INTEGER PRIMARY KEY, CompoundId, Polarity,"
            " PrecursorMass, RetentionTime, blobMass, blobIntensity, blobNoises)"
        )
        for key, e in enumerate(ENTRIES):
            blobs = [struct.pack(f"<{len(c)}d", *c) for c in zip(*e.peaks, strict=True)]
            database.execute("INSERT INTO CompoundTable VALUES (?, ?, ?)", [key, e.name, e.smiles])
            row = [e.id, key, e.sign, e.precursor_mz, e.minutes, *blobs]
            database.execute("INSERT INTO SpectrumTable VALUES (?, ?, ?, ?, ?, ?, ?, x'ff')", row)
        for statement in statements:
            database.execute(statement)
        return database.serialize()


LICENCE = "https://creativecommons.org/licenses/by/4.0/"
MZSPECLIB_HEAD = (
    f"<mzSpecLib>\nMS:1003186|library format version=1.0\nMS:1003197|license URI={LICENCE}\n"
    "<AttributeSet Spectrum=all>\nMS:1000465|scan polarity=MS:1000130|positive scan\n"
    "<AttributeSet Spectrum=minus>\nMS:1000465|scan polarity=MS:1000129|negative scan\n"
)
_MZSPECLIB = {
    "attributes": [term("MS:1003186", "1.0"), term("MS:1003197", LICENCE)],
    "spectrum_attribute_sets": {
        "all": [term("MS:1000465", "positive scan")],
        "minus": [term("MS:1000465", "negative scan")],
    },
    "analyte_attribute_sets": {},
    "spectra": [mzspeclib_json(e) for e in ENTRIES],
}
_TEXTS = {
    "mgf": "".join(map(mgf, ENTRIES)),
    "msp": "".join(map(msp, ENTRIES)),
    "gnps": json.dumps([gnps(e) for e in ENTRIES], indent=2),
    "mona": "[\n" + ",\n".join(json.dumps(mona(e)) for e in ENTRIES) + "\n]",
    "mzmine": "".join(json.dumps(mzmine(e)) + "\n" for e in ENTRIES),
    "mzmine 2": "".join(json.dumps(mzmine_2(e)) + "\n" for e in ENTRIES),
    "mzspeclib": MZSPECLIB_HEAD + "".join(map(mzspeclib_text, ENTRIES)),
    "mzspeclib json": json.dumps(_MZSPECLIB, indent=1),
    "mzspeclib sorted json": json.dumps(_MZSPECLIB, indent=1, sort_keys=True),
    "massspecgym": "identifier\tmzs\tintensities\tsmiles\tprecursor_mz\tadduct\tname\trt_min\n"
    + "".join(map(massspecgym, ENTRIES)),
}
TEXT_LIBRARIES = {name: text.encode() for name, text in _TEXTS.items()}
LIBRARIES = TEXT_LIBRARIES | {"mzvault": mzvault()}
