"""Feature tables and their spectra, of the made-up compounds."""

from tests.support.compounds import fragments, precursor

NOISE = [(61.1234, 10), (99.4321, 50), (201.5678, 30)]


def feature_mgf(features):
    """Each feature is its id, its compound's number (None for an unknown) and its time in s."""
    return "".join(
        "BEGIN IONS\n"
        + ("" if id_ is None else f"FEATURE_ID={id_}\nSCANS={id_}\n")
        + f"PEPMASS={mz_of(number)}\nRTINSECONDS={seconds}\nCHARGE=1+\nIONMODE=positive\n"
        + "".join(f"{a} {b}\n" for a, b in (NOISE if number is None else fragments(number)))
        + "END IONS\n"
        for id_, number, seconds in features
    )


def mz_of(number):
    return 555.5555 if number is None else precursor(number)


FEATURES = [(7, 3, 60), (12, None, 90), (30, 6, 120), (31, 9, 150)]
SPECTRA = feature_mgf(reversed(FEATURES))
NAMES = ["Compound 3", "", "Compound 6", "Compound 9", ""]
SAMPLES = ("a.mzML", "b.mzML", "c.mzML")
_ROWS = [*FEATURES, (40, 1, 180)]

MZMINE_2 = "".join(
    [
        f"row ID,row m/z,row retention time,{''.join(f'{s} Peak area,' for s in SAMPLES)}\n",
        *(f"{i},{mz_of(n)},{t / 60},{i}00.5,{t}0.0,{i * t}.0,\n" for i, n, t in _ROWS),
    ]
)
XCMS = "".join(
    [
        '"mzmed" "rtmed" "npeaks" "a.mzML" "b.mzML"\n'.replace(" ", "\t"),
        *(f'"FT{i:04d}"\t{mz_of(n)}\t{t}\t2\t{i}00.5\tNA\n' for i, n, t in _ROWS),
    ]
)
