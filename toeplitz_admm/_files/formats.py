"""Choose the reader for a file: by its first bytes, then by --iq-format, then by its extension."""

import re
from collections.abc import Callable

from .audio import read_audio
from .comtrade import is_comtrade, read_comtrade
from .fits import read_fits
from .hdf5 import read_hdf5
from .iq import IQ_SUFFIXES, read_iq
from .labview import read_labview
from .matlab import read_mat
from .netcdf import read_netcdf
from .numpy_files import read_npy, read_npz
from .octave import read_octave
from .recording import Channels, ReadOptions
from .sigmf import read_sigmf
from .source import Source
from .text.channels import read_text
from .touchstone import is_touchstone, read_touchstone
from .unread import refuse_known_format
from .workbook import read_workbook

Reader = Callable[[Source, ReadOptions, list[str]], Channels]

# The first match wins.
_BY_SIGNATURE: dict[bytes, Reader] = {
    rb"\x93NUMPY": read_npy,
    rb"(RIFF|RIFX|RF64)....WAVE|riff\.\x91|fLaC[\x00\x80]|OggS\x00|FORM....AIF|caff\x00|\.snd\x00": read_audio,
    rb"MATLAB 7\.3 MAT|(.{512}|.{1024}|.{2048})?\x89HDF\r\n": read_hdf5,
    rb"MATLAB 5\.0 MAT": read_mat,
    rb"CDF[\x01\x02]": read_netcdf,
    rb"SIMPLE *= *T": read_fits,
    rb"PK\x03\x04.{26}[^\x00]*?\.npy": read_npz,
    rb"PK\x03\x04.{26}(\[Content_Types\]|_rels/|docProps/|xl/)": read_workbook,
}
_BY_OPENING: dict[bytes, Reader] = {
    rb"\s*LabVIEW Measurement": read_labview,
    rb"(?:\s*+#[^\r\n]*+)*?\s*# name: \S+\s+# type: [\w ]*(matrix|scalar|range|string|struct|cell|bool)": read_octave,
}
_BY_SUFFIX: dict[str, Reader] = {
    ".npy": read_npy,
    ".npz": read_npz,
    ".mat": read_mat,
    **dict.fromkeys([".h5", ".hdf5"], read_hdf5),
    **dict.fromkeys([".xlsx", ".xlsm"], read_workbook),
    **dict.fromkeys([".wav", ".flac", ".ogg", ".mp3", ".aif", ".aiff", ".w64"], read_audio),
    **dict.fromkeys([".sigmf", ".sigmf-meta", ".sigmf-data"], read_sigmf),
    **dict.fromkeys(IQ_SUFFIXES, read_iq),
}
_VAGUE_SUFFIXES = (".mat", ".bin", ".raw")  # Many unrelated programs use these.
# Lines that end in a number. Raw samples may be printable by chance, but do not look like this.
_NUMERIC_LINES = re.compile(rb"(\d[.,;\t ]*-?\d+[ \t,;\"]*\r?\n[ -~\t]*){2}")
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")


def choose_reader(source: Source, options: ReadOptions) -> Reader:
    """Return the function that reads this file."""
    for head, readers in ((source.head, _BY_SIGNATURE), (source.opening, _BY_OPENING)):
        for signature, reader in readers.items():
            if re.match(signature, head, re.DOTALL):
                return reader
    if is_touchstone(source):
        return read_touchstone
    if is_comtrade(source):
        return read_comtrade
    if source.suffix in (".sigmf", ".sigmf-meta"):
        return read_sigmf
    is_text = not _CONTROL_BYTES.search(source.head)
    if options.iq_format:
        return read_text if is_text and _NUMERIC_LINES.search(source.head) else read_iq
    if source.suffix not in _BY_SUFFIX or source.suffix in _VAGUE_SUFFIXES:
        refuse_known_format(source)
    if source.suffix == ".mat" and is_text:  # As save -ascii writes it.
        return read_text
    return _BY_SUFFIX.get(source.suffix, read_text)
