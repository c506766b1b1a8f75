"""The labels that programs give to the fields of a spectrum."""

# Each canonical key, and the other spellings of it, as lower-case letters and digits only.
SPELLINGS = {
    "name": "compoundname",
    "synonyms": "synon synonym",
    "accession": "db spectrumid identifier libid",
    "feature_id": "",
    "scans": "scan scannumber",
    "precursor_mz": (
        "pepmass precursor precursormass precursorion precursorionmz parention parentionmz "
        "parentmz selectedionmz"
    ),
    "adduct": "precursortype iontype adducttype adductionname ion",
    "charge": "precursorcharge",
    "ion_mode": "polarity ionizationmode ionisationmode ionpolarity",
    "ms_level": "spectrumtype mstype",
    "retention_time": "rt",
    "retention_index": "ri kovats kovatsri kovatsindex",
    "collision_energy": "ce collisionenergies",
    "fragmentation_mode": (
        "fragmentationmethod fragmenationmethod fragmode activation activationmethod "
        "dissociationmethod msdissociationmethod"
    ),
    "ionization": "ionisation ionsource ionizationmethod ionizationtype msionisation msionization",
    "instrument": "sourceinstrument instrumentname instrumentmodel",
    "instrument_type": "",
    "analyzer": "massanalyzer massanalyzertype msmassanalyzer",
    "formula": "molecularformula form",
    "exact_mass": "monoisotopicmass totalexactmass",
    "smiles": "",
    "inchi": "",
    "inchikey": "",
    "inchiaux": "",
    "cas": "casno casnumber casid",
    "compound_class": "ontology",
    "ccs": "collisioncrosssection",
    "column": "columnname",
    "derivative": "derivativetype derivatization derivatisation derivatizationtype",
    "authors": "author",
    "license": "licence",
    "comment": "comments",
    "num_peaks": "numberofpeaks npeaks",
}
