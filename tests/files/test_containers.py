"""Variables beside the samples, sound, radio recordings, workbooks and compressed files."""

import bz2
import gzip
import io
import json
import lzma
import sys
import tarfile
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from toeplitz_admm._files import FileError, ReadOptions, read_recording

Y = np.round(np.sin(np.arange(12.0)), 2)
T = np.arange(12) / 4
PAIRS = np.array([[100, -200], [3, 4], [-32768, 32767]], np.int16)
IQ = PAIRS[:, :1] + 1j * PAIRS[:, 1:]


def read(path, **options):
    return read_recording(path, ReadOptions(**options))


def save_v73(path, variables):
    def store(group, items):
        for name, value in items.items():
            if isinstance(value, dict):
                store(group.create_group(name), value)
                continue
            array = np.atleast_2d(value).T
            if np.iscomplexobj(array):
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            group.create_dataset(name, data=array).attrs["MATLAB_class"] = np.bytes_("double")

    with h5py.File(path, "w", userblock_size=512) as file:
        store(file, variables)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "v5.mat": scipy.io.savemat,
    "v73.mat": save_v73,
    "a.npz": lambda path, variables: np.savez(path, **variables),
}


@pytest.fixture(params=WRITERS)
def save(request, tmp_path):
    def save(**variables):
        WRITERS[request.param](tmp_path / request.param, variables)
        return tmp_path / request.param

    return save


@pytest.mark.parametrize(
    ("beside", "rate", "unit"),
    [
        ({"Fs": 8192.0, "gain": 2.0}, 8192, "Hz"),
        ({"Tinterval": 2e-6, "Tstart": 0.0}, 5e5, "Hz"),
        ({"sample_rate_kHz": 2.0}, 2000, "Hz"),
        ({"dt": 0.5}, 2, "cycles per unit of 'dt'"),
        ({"t": T}, 4, "cycles per unit of 't'"),
        ({"t": T, "fs": 4.0}, 4, "Hz"),
        ({"time_ms": T}, 4000, "Hz"),
    ],
)
def test_variables_beside_the_samples_give_the_rate(save, beside, rate, unit):
    recording = read(save(y=Y * 1j, **beside))
    assert_array_equal(recording.samples[:, 0], Y * 1j)
    assert (recording.sample_rate, recording.frequency_unit) == (rate, unit)


def test_uneven_times_and_error_bars(save):
    recording = read(save(t=5 + T**2, flux=Y, flux_err=1 + T), start=2)
    assert_array_equal(recording.samples[:, 0], Y[2:])
    assert_array_equal(recording.times, T[2:] ** 2 - T[2] ** 2)
    assert_array_equal(recording.sigma[:, 0], 1 + T[2:])


def test_flags_name_variables(save):
    path = save(A=Y, B=-Y, when=T, w=1 + T)
    recording = read(path, variable="B,A", time_column="when", sigma_column=["w"])
    assert_array_equal(recording.samples, np.c_[-Y, Y])
    assert_array_equal(recording.sigma, np.c_[1 + T, 1 + T])
    assert (recording.columns, recording.sample_rate) == (("B", "A"), 4)
    with pytest.raises(FileError, match="no variable 'x'; give --time-column"):
        read(path, variable="A", time_column="x")


def test_a_time_variable_shows_which_way_the_samples_run(save):
    assert_array_equal(read(save(t=T, y=np.array([Y, -Y]))).samples, np.c_[Y, -Y])
    with pytest.raises(FileError, match="'t' has 5 stamps for 12 samples"):
        read(save(t=T[:5], y=Y), time_column="t")


def test_stamps_in_single_precision_stay_on_their_grid(save):
    recording = read(save(t=np.float32(1000 + np.arange(12) / 1000), y=Y))
    assert recording.sample_rate == pytest.approx(1000, rel=1e-2)


def test_numpy_dates_are_stamps(tmp_path):
    np.savez(tmp_path / "a.npz", when=np.datetime64("2024-01-01") + 2 * np.arange(12), y=Y)
    recording = read(tmp_path / "a.npz")
    assert (recording.sample_rate, recording.frequency_unit) == (0.5, "cycles per day")


@pytest.mark.parametrize("write", [scipy.io.savemat, save_v73])
def test_structs_keep_their_own_rates(tmp_path, write):
    write(path := tmp_path / "a.mat", {"one": {"y": Y, "fs": 10.0}, "two": {"fs": 20.0, "signals": {"values": -Y}}})
    with pytest.raises(FileError, match="'one.y', 'two.signals.values'"):
        read(path)
    assert read(path, variable="one.y").sample_rate == 10
    recording = read(path, variable="two")
    assert_array_equal(recording.samples[:, 0], -Y)
    assert recording.sample_rate == 20


def test_corrupt_type_code_in_a_struct_is_caught(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"data": {"y": Y}})
    raw = bytearray(path.read_bytes())
    raw[-Y.nbytes - 8] = 200
    path.write_bytes(raw)
    with pytest.raises(FileError, match="unknown number type"):
        read(path)


def test_matlab_text(read_text):
    assert_array_equal(read_text("   1.5e+00\n  -2.0e-01\n", "a.mat").samples, [[1.5], [-0.2]])


def test_hdf5_attribute_gives_the_rate(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("run/y", data=np.c_[Y, -Y]).attrs["sample_rate"] = 50
    recording = read(tmp_path / "a.h5")
    assert_array_equal(recording.samples, np.c_[Y, -Y])
    assert recording.sample_rate == 50


@pytest.mark.parametrize(
    ("library", "name"),
    [
        ("h5py", "a.h5"),
        ("openpyxl", "a.xlsx"),
        ("skrf.io.touchstone", "a.s1p"),
        ("comtrade", "a.cfg"),
        ("astropy.io.fits", "a"),
    ],
)
def test_an_absent_library_is_named(read_text, monkeypatch, library, name):
    package = {"skrf.io.touchstone": "scikit-rf"}.get(library, library.partition(".")[0])
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(FileError, match=f"pip install {package},"):
        read_text(b"SIMPLE  =   T" if name == "a" else b"\n2,1A,1D", name)


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("log")
    for row in [["Run 4"], [], ["when", "level"]]:
        sheet.append(row)
    for k, value in enumerate(Y):
        sheet.append([datetime(2024, 3, 1, 23) + timedelta(minutes=10 * k), None if k == 3 else value])
    book.save(path := tmp_path / "a.xlsx")
    recording = read(path)
    assert_array_equal(recording.samples[:, 0], np.where(np.arange(12) == 3, np.nan, Y))
    assert (recording.columns, recording.sample_rate) == (("level",), pytest.approx(1 / 600))
    with pytest.raises(FileError, match="no sheet 'x'.*'Sheet', 'log'"):
        read(path, sheet="x")


@pytest.mark.parametrize(
    ("kind", "subtype", "scale", "tolerance"),
    [("RF64", "PCM_24", 256, 0), ("FLAC", "PCM_16", 1, 0), ("AIFF", "PCM_16", 1, 0), ("WAV", "ULAW", 1, 0.05)],
)
def test_sound_formats_keep_integer_units(tmp_path, kind, subtype, scale, tolerance):
    stored = np.array([1000, -2000, 30000], np.int16)
    soundfile.write(tmp_path / "sound", stored, 8000, subtype, format=kind)
    recording = read(tmp_path / "sound", start=1)
    assert_allclose(recording.samples[:, 0], scale * stored[1:].astype(float), rtol=tolerance)
    assert recording.sample_rate == 8000


def stereo_wav():
    soundfile.write(buffer := io.BytesIO(), PAIRS, 8000, format="WAV")
    return buffer.getvalue()


def test_piped_and_cut_sounds_are_read_with_a_note(read_text):
    whole = stereo_wav()
    piped = whole[:4] + b"\xff" * 4 + whole[8:40] + b"\xff" * 4 + whole[44:]
    for content, length in [(piped, 3), (whole[:-3], 2)]:
        recording = read_text(content, "a.wav")
        assert_array_equal(recording.samples, PAIRS[:length])
        assert "overstates the length" in recording.notes[0]


def test_iq_format_reads_no_header_as_samples(read_text):
    np.save(array := io.BytesIO(), PAIRS)
    files = {"a.wav": stereo_wav(), "a.raw": stereo_wav(), "a.npy": array.getvalue()}
    files["a.csv"] = "left,right\n100,-200\n3,4\n-32768,32767\n"
    for name, content in files.items():
        assert_array_equal(read_text(content, name, iq_format="cs16").samples, IQ)
    assert_array_equal(read_text(PAIRS.tobytes(), "raw.wav", iq_format="cs16").samples, IQ)
    with pytest.raises(FileError, match="--iq-format needs two channels"):
        read_text(stereo_wav(), "a.wav", iq_format="cs16", columns=["1"])


def test_sigmf(tmp_path):
    meta = {
        "global": {"core:datatype": "ci16_be", "core:sample_rate": 2e6},
        "captures": [{"core:sample_start": 0, "core:frequency": 1e8, "core:header_bytes": 4}],
    }
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(meta))
    with pytest.raises(FileError, match="put 'a.sigmf-data' beside it"):
        read(tmp_path / "a.sigmf-meta")
    (tmp_path / "a.sigmf-data").write_bytes(b"head" + PAIRS.astype(">i2").tobytes())
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        for name in ("a.sigmf-meta", "a.sigmf-data"):
            archive.add(tmp_path / name, f"a/{name}")
    for name in ("a.sigmf-meta", "a.sigmf-data", "a.sigmf"):
        recording = read(tmp_path / name)
        assert_array_equal(recording.samples, IQ)
        assert recording.sample_rate == 2e6
        assert "100000000 Hz" in recording.notes[0]


@pytest.mark.parametrize(("style", "pair"), [("RI", "0 -10"), ("MA", "10 -90"), ("DB", "20 -90")])
def test_touchstone(read_text, style, pair):
    text = f"! sweep\n# MHz S {style} R 50\n" + "".join(f"{f} 1 1 {pair} 2 2 3 3 ! point\n" for f in (10, 12, 14))
    recording = read_text(text + "10 1.5 0.3 40 0.2\n", "a.s2p", columns=["S21"])
    assert_allclose(recording.samples, np.full((3, 1), -10j))
    assert (recording.sample_rate, recording.frequency_unit) == (0.5, "cycles per MHz")
    with pytest.raises(FileError, match="is a Touchstone file"):
        read_text(text, "a.txt")


@pytest.mark.parametrize(("suffix", "library"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compressed_files(read_text, suffix, library):
    assert_array_equal(read_text(library.compress(b"y\n1.5\n-2\n"), f"a.csv.{suffix}").samples, [[1.5], [-2]])
    assert_array_equal(read_text(library.compress(PAIRS.tobytes()), f"a.cs16.{suffix}").samples, IQ)
    with pytest.raises(FileError, match="cannot be read as a compressed file"):
        read_text(library.compress(b"y\n1.5\n-2\n")[:-9], f"a.csv.{suffix}")


def test_unpacking_stops_at_the_limit(read_text, monkeypatch):
    monkeypatch.setattr("toeplitz_admm._files.source.MAX_COPIED_BYTES", 1000)
    with pytest.raises(FileError, match="limit of 1,000 bytes"):
        read_text(gzip.compress(b"1\n" * 501), "a.gz")


def test_standard_input_is_recognised_by_its_content(monkeypatch):
    np.save(array := io.BytesIO(), PAIRS)
    np.savez(archive := io.BytesIO(), y=PAIRS)
    scipy.io.savemat(matlab := io.BytesIO(), {"y": PAIRS})
    text = b"a,b\n100,-200\n3,4\n-32768,32767\n"
    for content in (text, gzip.compress(text), stereo_wav(), array.getvalue(), archive.getvalue(), matlab.getvalue()):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        assert_array_equal(read("-").samples, PAIRS)
    with pytest.raises(FileError, match="^standard input: is empty"):
        read("-")
