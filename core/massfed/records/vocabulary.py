"""The tags of format 2.6 in their order, and the values that some of them may take."""

import re

MS = "AC$MASS_SPECTROMETRY"
CHROMATOGRAPHY = "AC$CHROMATOGRAPHY"
FOCUSED_ION = "MS$FOCUSED_ION"
MS_TYPE = f"{MS}: MS_TYPE"
ION_MODE = f"{MS}: ION_MODE"
PEAK_HEADER = "m/z int. rel.int."
NOT_AVAILABLE = "N/A"

# Mandatory or optional, and whether it may be repeated. Two subtags have positions of their own.
_TAGS = f"""
ACCESSION M | DEPRECATED O | RECORD_TITLE M | DATE M | AUTHORS M | LICENSE M | COPYRIGHT O
| PUBLICATION O | PROJECT O | COMMENT O+ | CH$NAME M+ | CH$COMPOUND_CLASS O | CH$FORMULA M
| CH$EXACT_MASS M | CH$SMILES M | CH$IUPAC M | CH$CDK_DEPICT O+ | CH$LINK O+
| SP$SCIENTIFIC_NAME O | SP$LINEAGE O | SP$LINK O+ | SP$SAMPLE O+ | AC$INSTRUMENT M
| AC$INSTRUMENT_TYPE M | {MS_TYPE} M | {ION_MODE} M | {MS} O+ | {CHROMATOGRAPHY} O+
| AC$ION_MOBILITY O+ | AC$GENERAL O+ | {FOCUSED_ION} O+ | MS$DATA_PROCESSING O+ | PK$SPLASH M
| PK$ANNOTATION O | PK$NUM_PEAK M | PK$PEAK M
"""
_RULES = dict(entry.strip().rsplit(" ", 1) for entry in _TAGS.split("|"))
ORDER = {tag: position for position, tag in enumerate(_RULES)}
MANDATORY = tuple(tag for tag, rule in _RULES.items() if "M" in rule)
REPEATABLE = frozenset(tag for tag, rule in _RULES.items() if "+" in rule)

LICENSES = ("CC0", "CC BY", "CC BY-SA", "CC BY-NC", "CC BY-NC-SA", "CC BY-NC-ND", "dl-de/by-2-0")
MS_TYPES = ("MS", "MS2", "MS3", "MS4", "MS5", "MSn")
IONIZATIONS = ("APCI", "APPI", "CI", "EI", "ESI", "FAB", "FD", "FI", "MALDI", "SI", "SIMS")
"""The format's text spells secondary ion sources SIMS, and MassBank's parser SI."""
INSTRUMENT_TYPE = re.compile(rf"(?:(?:CE|GC|LC)-)?(?:{'|'.join(IONIZATIONS)})-(?:B|E|FT|IT|Q|TOF)+")
_OLDER_INSTRUMENT_WORDS = {"UPLC": "LC", "UHPLC": "LC", "HPLC": "LC", "FTICR": "FT"}
CONTRIBUTOR = re.compile(r"[A-Za-z0-9_]{1,32}")
CURRENT_ACCESSION = re.compile(rf"MSBNK-{CONTRIBUTOR.pattern}-[A-Z0-9_]{{1,64}}")
OLD_ACCESSION = re.compile(r"[A-Z]{2}[0-9]{6}|[A-Z]{3}[0-9]{5}")

RESPELT = {
    "PRECURSOR_MZ": "PRECURSOR_M/Z",
    "MASS_RANGE_MZ": "MASS_RANGE_M/Z",
    "PRECURSOR_INT": "PRECURSOR_INTENSITY",
}
"""Subtags of format 2.5, and what 2.6 calls them."""

_SUBTAGS = {
    "CH$LINK": """
        CAS CAYMAN CHEBI CHEMBL ChemOnt CHEMPDB CHEMSPIDER COMPTOX HMDB INCHIKEY KAPPAVIEW KEGG
        KNAPSACK LIPIDBANK LIPIDMAPS NIKKAJI PUBCHEM ZINC
    """,
    MS: """
        ACTIVATION_PARAMETER ACTIVATION_TIME ATOM_GUN_CURRENT AUTOMATIC_GAIN_CONTROL BOMBARDMENT
        CAPILLARY_TEMPERATURE CAPILLARY_VOLTAGE CDL_SIDE_OCTOPOLES_BIAS_VOLTAGE CDL_TEMPERATURE
        CCS COLLISION_ENERGY COLLISION_GAS DATAFORMAT DATE DESOLVATION_GAS_FLOW
        DESOLVATION_TEMPERATURE DRY_GAS_FLOW DRY_GAS_TEMP FRAGMENTATION_MODE FRAGMENT_VOLTAGE
        GAS_PRESSURE HELIUM_FLOW INTERFACE_VOLTAGE IONIZATION IONIZATION_ENERGY
        IONIZATION_POTENTIAL ION_GUIDE_PEAK_VOLTAGE ION_GUIDE_VOLTAGE ION_MODE ION_SPRAY_VOLTAGE
        IT_SIDE_OCTOPOLES_BIAS_VOLTAGE LASER LENS_VOLTAGE MASS_ACCURACY MASS_RANGE_M/Z MATRIX
        MS_TYPE NEBULIZER NEBULIZING_GAS NEEDLE_VOLTAGE OCTPOLE_VOLTAGE ORIFICE_TEMP
        ORIFICE_TEMPERATURE ORIFICE_VOLTAGE PROBE_TIP REAGENT_GAS RESOLUTION RING_VOLTAGE
        SAMPLE_DRIPPING SCANNING SCANNING_SETTING SKIMMER_VOLTAGE SOURCE_TEMPERATURE SPRAY_VOLTAGE
        TUBE_LENS_VOLTAGE
    """,
    CHROMATOGRAPHY: """
        ANALYTICAL_TIME CAPILLARY_VOLTAGE CARRIER_GAS COLUMN_NAME COLUMN_PRESSURE
        COLUMN_TEMPERATURE COLUMN_TEMPERATURE_GRADIENT FLOW_GRADIENT FLOW_RATE
        INJECTION_TEMPERATURE INJECTION_TEMPERATURE_GRADIENT INLET_TYPE INTERNAL_STANDARD
        INTERNAL_STANDARD_MT KOVATS_RTI LEE_RTI MIGRATION_TIME NAPS_RTI PRECONDITIONING
        RETENTION_INDEX RETENTION_TIME RUNNING_BUFFER RUNNING_VOLTAGE SAMPLE_INJECTION SAMPLING_CONE
        SHEATH_LIQUID SOLVENT TIME_PROGRAM TRANSFERLINE_TEMPERATURE UOA_PREDICTED_RETENTION_TIME
        UOA_PREDICTED_RTI UOA_RTI WASHING_BUFFER
    """,
    "AC$GENERAL": """
        ANALYTICAL_TIME COLUMN_PRESSURE CONCENTRATION INTERNAL_STANDARD INTERNAL_STANDARD_MT
        MIGRATION_TIME PRECONDITIONING RUNNING_BUFFER RUNNING_VOLTAGE SAMPLE_INJECTION
        SAMPLING_CONE SHEATH_LIQUID TIME_PROGRAM WASHING_BUFFER
    """,
    FOCUSED_ION: """
        BASE_PEAK DERIVATIVE_FORM DERIVATIVE_MASS DERIVATIVE_TYPE FULL_SCAN_FRAGMENT_ION_PEAK
        ION_TYPE PRECURSOR_INTENSITY PRECURSOR_M/Z PRECURSOR_TYPE
    """,
    "MS$DATA_PROCESSING": """
        CHARGE_DECONVOLUTION COMMENT DEPROFILE FIND_PEAK IGNORE REANALYZE RECALIBRATE RELATIVE_M/Z
        REMOVE_PEAK WHOLE
    """,
}
SUBTAGS = {tag: frozenset(names.split()) for tag, names in _SUBTAGS.items()}


def order_key(tag: str, value: str) -> str:
    """A line's key in `ORDER`: its tag, or for the two fixed subtags, tag and subtag."""
    if tag == MS:
        name = f"{tag}: {''.join(value.split(None, 1)[:1]).upper().rstrip(':')}"
        return name if name in ORDER else tag
    return "CH$CDK_DEPICT" if tag.startswith("CH$CDK_DEPICT") else tag


def standard_license(text: str) -> str | None:
    """A licence in MassBank's spelling: `CC BY` for `cc-by`.

    None unless only case and punctuation differ from a known licence.
    """
    squeezed = re.sub(r"[\s_-]", "", text).upper()
    return next((name for name in LICENSES if re.sub("[ -]", "", name).upper() == squeezed), None)


def standard_instrument_type(text: str) -> str | None:
    """An instrument type in MassBank's spelling: `LC-ESI-QTOF` for `uplc-esi-qtof`.

    None for what is no instrument type.
    """
    words = text[:100].strip().upper().split("-")
    respelt = "-".join(_OLDER_INSTRUMENT_WORDS.get(word, word) for word in words)
    return respelt if INSTRUMENT_TYPE.fullmatch(respelt) else None


def accepted_instrument_type(text: str) -> str | None:
    """An instrument type as MassBank's parser takes it, which is `SI-BE` for `SIMS-BE`."""
    standard = standard_instrument_type(text)
    return standard and standard.replace("SIMS", "SI")


def is_accession(text: str | None) -> bool:
    """Whether it is an accession of any format, and so a safe name for a file."""
    return bool(text and (CURRENT_ACCESSION.fullmatch(text) or OLD_ACCESSION.fullmatch(text)))
