"""Small MSP libraries."""

CAFFEINE = {
    "Name": "Caffeine",
    "DB#": "lib1",
    "PrecursorMZ": "195.0877",
    "Precursor_type": "M+H",
    "SMILES": "Cn1cnc2c1c(=O)n(C)c(=O)n2C",
    "peaks": "110.0713 40\n138.0662 100\n195.0877 60",
}
SALICYLIC = {
    "Name": "Salicylic acid",
    "DB#": "lib2",
    "PrecursorMZ": "137.0244",
    "Precursor_type": "[M-H]-",
    "SMILES": "OC(=O)c1ccccc1O",
    "peaks": "93.0346 999\n137.0244 300",
}


def msp(*entries):
    """The text of entries given as `{label: value}`. A value of None is left out."""
    lines = []
    for entry in entries:
        lines += [f"{label}: {v}" for label, v in entry.items() if label != "peaks" and v]
        peaks = entry["peaks"].splitlines()
        lines += [f"Num Peaks: {len(peaks)}", *peaks, ""]
    return "\n".join(lines)
