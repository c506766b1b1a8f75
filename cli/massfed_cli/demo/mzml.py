"""The tutorial's run as mzML."""

import base64
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from massfed.spectrum import Spectrum
from massfed_cli.demo.samples import ENERGY

_MZ = ("MS", "MS:1000040", "m/z")
_COUNTS = ("MS", "MS:1000131", "number of detector counts")
_SECOND = ("UO", "UO:0000010", "second")
_ELECTRONVOLT = ("UO", "UO:0000266", "electronvolt")


def mzml_text(scans: Iterable[tuple[float, Spectrum]], remark: str) -> str:
    """A centroided, positive run on a QTOF, from its times in seconds and its scans."""
    spectra = [_spectrum(index, seconds, scan) for index, (seconds, scan) in enumerate(scans)]
    return f"""<?xml version="1.0" encoding="utf-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">
<cvList count="2">
<cv id="MS" fullName="PSI-MS" URI="http://purl.obolibrary.org/obo/ms.obo"/>
<cv id="UO" fullName="Unit Ontology" URI="http://purl.obolibrary.org/obo/uo.obo"/>
</cvList>
<fileDescription><fileContent>{_term(1000580, "MSn spectrum")}
<userParam name="remark" value="{remark}"/></fileContent></fileDescription>
<softwareList count="1"><software id="massfed" version="demo">
{_term(1000799, "custom unreleased software tool", "massfed")}</software></softwareList>
<instrumentConfigurationList count="1"><instrumentConfiguration id="qtof">
{_term(1000031, "instrument model")}<componentList count="4">
<source order="1">{_term(1000073, "electrospray ionization")}</source>
<analyzer order="2">{_term(1000081, "quadrupole")}</analyzer>
<analyzer order="3">{_term(1000084, "time-of-flight")}</analyzer>
<detector order="4">{_term(1000114, "microchannel plate detector")}</detector>
</componentList></instrumentConfiguration></instrumentConfigurationList>
<dataProcessingList count="1"><dataProcessing id="made">
<processingMethod order="0" softwareRef="massfed">{_term(1000544, "Conversion to mzML")}
</processingMethod></dataProcessing></dataProcessingList>
<run id="illustrative" defaultInstrumentConfigurationRef="qtof">
<spectrumList count="{len(spectra)}" defaultDataProcessingRef="made">
{"".join(spectra)}</spectrumList></run></mzML>
"""


def _spectrum(index: int, seconds: float, scan: Spectrum) -> str:
    return f"""<spectrum index="{index}" id="scan={index + 1}" defaultArrayLength="{len(scan.mz)}">
{_term(1000511, "ms level", scan.ms_level)}
{_term(1000130, "positive scan")}{_term(1000127, "centroid spectrum")}
<scanList count="1"><scan>{_term(1000016, "scan start time", seconds, _SECOND)}</scan></scanList>
{_precursor(scan.precursor_mz) if scan.precursor_mz else ""}<binaryDataArrayList count="2">
{_array(scan.mz, _term(1000514, "m/z array", unit=_MZ))}
{_array(scan.intensity, _term(1000515, "intensity array", unit=_COUNTS))}
</binaryDataArrayList></spectrum>
"""


def _precursor(mz: float) -> str:
    return f"""<precursorList count="1"><precursor><selectedIonList count="1"><selectedIon>
{_term(1000744, "selected ion m/z", mz, _MZ)}</selectedIon></selectedIonList>
<activation>{_term(1000133, "collision-induced dissociation")}
{_term(1000045, "collision energy", ENERGY, _ELECTRONVOLT)}</activation></precursor></precursorList>
"""


def _array(values: NDArray[np.float64], kind: str) -> str:
    encoded = base64.b64encode(values.astype("<f8").tobytes()).decode()
    return (
        f'<binaryDataArray encodedLength="{len(encoded)}">{_term(1000523, "64-bit float")}'
        f"{_term(1000576, 'no compression')}{kind}<binary>{encoded}</binary></binaryDataArray>"
    )


def _term(number: int, name: str, value: object = "", unit: tuple[str, ...] = ()) -> str:
    units = ' unitCvRef="{}" unitAccession="{}" unitName="{}"'.format(*unit) if unit else ""
    return f'<cvParam cvRef="MS" accession="MS:{number}" name="{name}" value="{value}"{units}/>'
