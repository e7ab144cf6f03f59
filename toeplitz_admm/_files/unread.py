"""Name the usual formats that are not read, before the text reader can make numbers of them."""

import re

from .errors import FileError
from .source import Source

_EXPORT = "export it as CSV from the program that wrote it"
# A pattern for the first bytes, a pattern for the extension of files that have no signature, the name, and the remedy.
_FORMATS = [
    (rb"TDS[mh]", "", "a LabVIEW TDMS file", "convert it to HDF5 with npTDMS's as_hdf"),
    (rb"(0 {7}|\xffBIOSEMI).{160}\d\d.\d\d.\d", "", "an EDF or BDF recording", "export it as CSV with MNE or edfio"),
    (rb"Brain ?Vision", "", "a BrainVision recording", "export it as CSV with MNE"),
    (rb"ABF[ 2]", "", "an Axon ABF recording", "export it as CSV with pyABF"),
    (rb"\d{6}[DRQM][ \0]|MS\x03", "mseed|miniseed", "a miniSEED record", "write it as SLIST or WAV with ObsPy"),
    (b"", "sac|segy|sgy", "a SAC or SEG-Y record", "write it as SLIST or WAV with ObsPy"),
    (rb"PAR1\x15|ARROW1|FEA1", "", "a Parquet or Arrow table", "export it as CSV with pandas"),
    (rb"\x80[\x02-\x05].*(numpy|pandas)", "pkl|pickle", "a Python pickle", "save it as .npy or CSV"),
    (rb"SQLite format 3", "", "an SQLite database", "export one table as CSV"),
    (rb'\s*(\{\s*"|\[\s*[\[{])', "json", "JSON", "export it as CSV, with a row for each sample"),
    (rb"\s*<\?xml", "", "XML", _EXPORT),
    (rb"\xd0\xcf\x11\xe0", "", "an old Excel or other Office file", "save it as .xlsx or CSV"),
    (rb"PK\x03\x04.{26}mimetype", "", "an OpenDocument file", "save it as .xlsx or CSV"),
    (rb"PK\x03\x04|7z\xbc\xaf|\x28\xb5\x2f\xfd|.{257}ustar", "", "an archive", "unpack it, and give one file"),
    (rb"CDF\x05|\x0e\x03\x13\x01", "", "a CDF-5 or HDF4 file", "convert it with nccopy -k nc4"),
    (rb"\xcd\xf3\x00\x01|\xcd\xf2\x60\x02", "", "a NASA CDF file", "save the variable as .npy with cdflib"),
    (rb"GRIB", "", "a GRIB file", "convert it to netCDF with ecCodes"),
    (rb"Octave-1-[LB]", "", "an Octave binary file", "save it with -v7 or -text"),
    (rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", "", "an R data file", "export it with write.csv"),
    (rb"MDF {5}|UnFinMF ", "", "an ASAM MDF file", "export it as CSV with asammdf"),
    (rb" {4}-1 *\r?\n +\d+b?\s", "", "a Universal File (UFF)", "save one function as .npy with pyuff"),
    (rb".{0,32}WAVEDESC", "", "a LeCroy waveform", _EXPORT),
    (rb"..:WFM#|:?WFM(P|OUTP)", "wfm", "an oscilloscope's WFM or ISF waveform", _EXPORT),
    (rb"(AG|RG)\d\d.{2,3}\0", "", "a Keysight or Rigol waveform", _EXPORT),
    (rb"<SALEAE>", "", "a Saleae capture", _EXPORT),
    (rb"BLUE(EEEI|IEEE)", "", "a MIDAS BLUE file", "convert it to SigMF"),
    (rb"CITIFILE", "", "a CITIfile", "save it as Touchstone"),
    (rb"##TITLE ?=.*##JCAMP", "", "a JCAMP-DX file", "save the samples as .npy with nmrglue"),
    (rb"Title:.*\nPlotname:", "", "a SPICE raw file", "export the traces as text"),
]


def refuse_known_format(source: Source) -> None:
    """Raise an error with the remedy if the file is in a format that has no reader."""
    for signature, suffixes, name, remedy in _FORMATS:
        is_signed = signature and any(re.match(signature, head, re.DOTALL) for head in (source.head, source.opening))
        if is_signed or (suffixes and re.fullmatch(suffixes, source.suffix[1:])):
            raise FileError(f"is {name}, which is not read; {remedy}")
    if source.suffix in (".dat", ".hea") and source.companion(".hea") and source.companion(".dat"):
        raise FileError("is part of a WFDB record, which is not read; convert it with rdsamp -p or the wfdb package")
