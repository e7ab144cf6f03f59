"""Formats that state their own rate, scale, gaps or layout, and those that are refused by name."""

import gzip
import json
import pickle
import struct

import h5py
import numpy as np
import pytest
import scipy.io
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal

from toeplitz_admm._files import FileError, ReadOptions, read_recording

COUNTS = np.round(1000 * np.sin(np.arange(12.0))).astype(np.int16)
Y = COUNTS / 1000
T = np.arange(12) / 4
GAPPED = np.where(np.arange(12) == 3, np.nan, Y)
FILLED = np.where(np.arange(12) == 3, 77, COUNTS).astype(np.int16)


def read(path, **options):
    return read_recording(path, ReadOptions(**options))


def assert_read(recording, samples, rate, unit="Hz"):
    assert_allclose(recording.samples, np.reshape(samples, (len(samples), -1)), atol=1e-12)
    assert (recording.sample_rate, recording.frequency_unit) == (pytest.approx(rate), unit)


@pytest.mark.parametrize(
    ("attributes", "rate"),
    [
        ({"Xspacing": 0.25, "Xunits": "second"}, 4),
        ({"dx": 0.25, "xunit": "ms"}, 4000),
        ({"wf_increment": np.float32(0.001)}, 1000),
        ({"SampleRate": "2 kHz"}, 2000),
        ({"dx": 0.001, "xunit": "Hz"}, None),
    ],
)
def test_an_hdf5_dataset_has_its_own_spacing(tmp_path, attributes, rate):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("strain/y", data=Y).attrs.update(attributes)
        file.create_dataset("quality/DQmask", data=[1, 1, 1]).attrs["Xspacing"] = 1.0
    assert read(tmp_path / "a.h5").sample_rate == rate


def test_a_rate_on_the_starting_time(tmp_path):
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        file.create_dataset("series/data", data=COUNTS).attrs.update(conversion=1e-3, offset=2.0)
        file.create_dataset("series/starting_time", data=0.0).attrs.update(rate=30.0, unit="seconds")
    assert_read(read(tmp_path / "a.nwb"), Y + 2, 30)


@pytest.mark.parametrize("mark", [{"_FillValue": np.int16(77)}, {"missing_value": np.int16([5, 77])}])
@pytest.mark.parametrize(("unit", "rate"), [("minutes", (1 / 60, "Hz")), ("days", (1, "cycles per day"))])
def test_netcdf_is_unpacked(tmp_path, mark, unit, rate):
    packing = {"scale_factor": np.float64(1e-3), "add_offset": np.float64(5), **mark}
    arrays = {"level": (FILLED, packing), "obs": (np.arange(12.0), {"units": f"{unit} since 2024-01-01 00:00"})}
    with scipy.io.netcdf_file(tmp_path / "3.nc", "w") as classic, h5py.File(tmp_path / "4.nc", "w") as modern:
        classic.createDimension("obs", 12)
        for name, (values, attributes) in arrays.items():
            modern.create_dataset(name, data=values).attrs.update(attributes)
            variable = classic.createVariable(name, values.dtype, ["obs"])
            variable[:] = values
            for key, value in attributes.items():
                setattr(variable, key, value)
        modern.create_dataset("nv", (2,), "f4").make_scale("This is a netCDF dimension but not a netCDF variable.")
    for name in ("3.nc", "4.nc"):
        assert_read(read(tmp_path / name), GAPPED + 5, *rate)


def test_valid_ranges_unsigned_bytes_and_axes(tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file.create_dataset("y", data=np.nan_to_num(GAPPED, nan=1.5)).attrs["valid_range"] = [-1.0, 1.0]
        file.create_dataset("bytes", data=np.int8([-56, 100] * 6)).attrs["_Unsigned"] = "true"
        file.create_dataset("depth", data=T).make_scale("depth")
    assert_read(read(tmp_path / "a.nc", variable="y"), GAPPED, 4, "cycles per unit of 'depth'")
    assert_array_equal(read(tmp_path / "a.nc", variable="bytes").samples[:, 0], [200, 100] * 6)


def test_compound_arrays_are_tables(tmp_path):
    records = np.rec.fromarrays([T, Y, 0.1 + T / 100, [b"a"] * 12], names="time_s,flux,flux_err,remark")
    np.save(tmp_path / "a.npy", records)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run/table"] = records
        file.create_dataset("run/bare", data=np.array([((y, -y),) for y in Y], [("v", "f8", 2)])).attrs["fs"] = 50
    for recording in (read(tmp_path / "a.npy"), read(tmp_path / "a.h5", variable="run.table")):
        assert_read(recording, Y, 4)
        assert_array_equal(recording.sigma[:, 0], records["flux_err"])
    assert_read(read(tmp_path / "a.h5", variable="run.bare"), np.c_[Y, -Y], 50)


def test_ecsv_declares_the_unit_of_time(read_text):
    header = "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: time, unit: ms, datatype: float64}\ntime y\n"
    assert_read(read_text(header + "\n".join(map(spaced, np.c_[T, Y]))), Y, 4000)


def test_a_pandas_store_is_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_group("df").attrs["pandas_type"] = "frame"
        file["df/block0_values"] = np.c_[T, Y]
    with pytest.raises(FileError, match="pandas HDF5 store.*to_csv"):
        read(tmp_path / "a.h5")


@pytest.mark.parametrize("kind", [fits.BinTableHDU, fits.TableHDU])
def test_fits_tables(tmp_path, kind):
    columns = [fits.Column("TIME", "D", "ms", array=T), fits.Column("RATE", "D", array=Y)]
    fits.HDUList([fits.PrimaryHDU(np.ones((3, 3))), kind.from_columns(columns)]).writeto(tmp_path / "a.fits.gz")
    assert_read(read(tmp_path / "a.fits.gz"), Y, 4000)
    with pytest.raises(FileError, match="no extension 'X'.*'PRIMARY', '1'"):
        read(tmp_path / "a.fits.gz", variable="x")


def test_fits_nulls_scales_and_rows_without_a_time(tmp_path, read_text):
    times = fits.Column("TIME", "D", array=np.where(np.arange(12) == 7, np.nan, T))
    table = fits.BinTableHDU.from_columns([times, fits.Column("FLUX", "I", null=77, array=FILLED)])
    table.header["TIMEUNIT"] = "s"
    table.writeto(path := tmp_path / "a.fits")
    fits.setval(path, "TSCAL2", value=1e-3, ext=1)
    assert_read(read(path), np.where(np.arange(12) == 7, np.nan, GAPPED), 4)
    with pytest.raises(FileError, match="cannot be read as a FITS file"):
        read_text(path.read_bytes()[:5800], "cut.fits")


def test_a_fits_vector(tmp_path):
    fits.writeto(tmp_path / "a.fits", Y, fits.Header({"CDELT1": 0.5, "CUNIT1": "s"}))
    assert_read(read(tmp_path / "a.fits"), Y, 2)


def octave(name, kind, body):
    return f"# name: {name}\n# type: {kind}\n{body}\n\n\n"


def spaced(values):
    return " " + " ".join(map(str, values))


ROW = "# rows: 1\n# columns: 12\n"
OCTAVE = {
    "rows": (octave("t_s", "matrix", ROW + spaced(T)) + octave("y", "matrix", ROW + spaced(GAPPED)), GAPPED, 4),
    "a range and complex numbers": (
        octave("time_s", "double_range", "# base, limit, increment\n0 1.1 0.1")
        + octave("y", "global complex matrix", ROW + spaced(f"({y},1)" for y in Y)),
        Y + 1j,
        10,
    ),
    "integers by columns": (
        octave("y", "int16 matrix", "# ndims: 2\n 12 2\n" + "\n".join(map(str, [*COUNTS, *-COUNTS])))
        + octave("fs", "scalar", "8"),
        np.c_[COUNTS, -COUNTS],
        8,
    ),
    "a struct after a cell": (
        octave("notes", "cell", "# rows: 1\n# columns: 1\n" + octave("<cell-element>", "matrix", ROW + spaced(T)))
        + octave("run", "scalar struct", "# ndims: 2\n 1 1\n# length: 3")
        + octave("who", "string", "# elements: 1\n# length: 3\n1 2")
        + octave("y", "matrix", ROW + spaced(GAPPED).replace("nan", "NA"))
        + octave("fs", "scalar", "8"),
        GAPPED,
        8,
    ),
}


@pytest.mark.parametrize("case", OCTAVE)
def test_octave_text(read_text, case):
    text, samples, rate = OCTAVE[case]
    assert_read(read_text("# Created by Octave 9.2.0\n" + text, "a.mat"), samples, rate)


def test_a_lone_octave_matrix_is_a_table(read_text):
    text = octave("a", "matrix", "# rows: 12\n# columns: 2\n" + "\n".join(map(spaced, np.c_[T, Y])))
    assert_read(read_text(text, time_unit="s"), Y, 4)


def labview(*segments, heading="X_Value\ta\tb\tComment"):
    text = "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n"
    for tags, rows in segments:
        tags = {"Date": "2024/01/01", "Time": "10:00:00.0", "X0": "0.0E+0", "Delta_X": "0.250000"} | tags
        text += "\t\n***Start_Special***\n\t9\t9\n***End_Special***\n"
        text += "".join(f"{tag}\t{value}\t{value}\t\n" for tag, value in tags.items())
        text += f"***End_of_Header***\n{heading}\n" + "".join("\t".join(map(str, row)) + "\n" for row in rows)
    return text


@pytest.mark.parametrize("later", [{"X0": "1.0E+0"}, {"Time": "10:00:01.0000000000000000000"}])
def test_labview_segments_without_a_time_column(read_text, later):
    rows = [("", y, -y) for y in Y]
    text = labview(({}, rows[:3]), (later, rows[4:]))
    for content in (text, text.replace(".", ",").encode("utf-16"), text.replace("\t", ",").replace(",Tab", ",Comma")):
        assert_read(read_text(content), np.c_[GAPPED, -GAPPED], 4)


def test_labview_with_a_time_column_for_each_channel(read_text):
    heading = "X_Value\ta\tX_Value\tb\tComment"
    assert_read(read_text(labview(({}, np.c_[T, Y, T, -Y]), heading=heading)), np.c_[Y, -Y], 4)
    text = labview(
        ({}, [*np.c_[T, Y, T / 2, -Y][:6], *(("", "", t / 2, -y) for t, y in np.c_[T, Y][6:])]), heading=heading
    )
    assert_read(read_text(text, columns=["a"]), Y[:6], 4)
    assert_read(read_text(text, columns=["b"]), -Y, 8)
    with pytest.raises(FileError, match="different times; choose those of one clock with --columns"):
        read_text(text)


def comtrade(kind, rates="1\n4000,12", multiplier=1):
    configuration = "S,D,1999\n2,1A,1D\n1,IA,,,A,0.001,2,0,-32767,32767,1,1,P\n1,TRIP,,,0\n50\n"
    configuration += f"{rates}\n" + "01/01/2024,00:00:00.000000\n" * 2 + f"{kind}\n{multiplier}\n"
    rows = [(n + 1, 100 * n, count, n % 2) for n, count in enumerate(COUNTS)]
    if kind == "ASCII":
        return configuration.encode(), "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
    return configuration.encode(), b"".join(struct.pack("<IIhH", *row) for row in rows)


@pytest.mark.parametrize("kind", ["ASCII", "BINARY"])
def test_comtrade(tmp_path, read_text, kind):
    configuration, data = comtrade(kind)
    with pytest.raises(FileError, match="half of a COMTRADE record"):
        read_text(configuration, "A.CFG")
    assert_read(read_text(data, "A.DAT"), Y + 2, 4000)
    assert_read(read_text(comtrade(kind, "0\n0,12", 5)[0], "A.CFG"), Y + 2, 2000)
    assert_read(read_text(comtrade(kind, "1\n4000,20")[0], "A.CFG"), Y + 2, 4000)  # Declares more than there is.
    joined = b"--- file type: CFG ---\r\n%b--- file type: DAT %b: 144 ---\r\n%b" % (configuration, kind.encode(), data)
    assert_read(read_text(joined, "a.cff"), Y + 2, 4000)


def test_a_jump_in_sigmf_s_global_index_is_a_gap(tmp_path):
    captures = [(100, 5000), (103, 5004), (105, None), (108, 5011)]
    meta = {
        "global": {"core:datatype": "rf64_le", "core:sample_rate": 4, "core:offset": 100},
        "captures": [{"core:sample_start": s} | ({"core:global_index": g} if g else {}) for s, g in captures],
    }
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(meta))
    Y.tofile(tmp_path / "a.sigmf-data")
    stream = np.insert(Y, [3, 8, 8], np.nan)
    assert_read(read(tmp_path / "a.sigmf-meta"), stream, 4)
    assert_read(read(tmp_path / "a.sigmf-meta", start=5, stop=13), stream[5:13], 4)


VERSION_2 = "[Version] 2.0\n# {}\n[Number of Ports] 2\n[Two-Port Data Order] {}\n[Number of Frequencies] 3\n"
TOUCHSTONE = {
    "by rows": (VERSION_2.format("MHz S RI", "12_21") + "[Reference] 50\n75\n", "1 0 2 0\n0 3 4 0", [1, 3j, 2, 4]),
    "by columns": (VERSION_2.format("ma R 75 mhz Z", "21_12"), "1 0 3 90 2 0 4 0", [1, 3j, 2, 4]),
    "a triangle": (VERSION_2.format("MHz", "21_12") + "[Matrix Format] Upper\n", "1 0 3 90 4 0", [1, 3j, 3j, 4]),
}


@pytest.mark.parametrize("case", TOUCHSTONE)
def test_touchstone_2(read_text, case):
    header, row, expected = TOUCHSTONE[case]
    header += "[Begin Information]\nanything\n[End Information]\n[Network Data]\n"
    text = header + "".join(f"{f} {row}\n" for f in (10, 12, 14)) + "[Noise Data]\n10 1 0.3 40 0.2\n[End]\n"
    assert_read(read_text(text, "a.txt"), [expected] * 3, 0.5, "cycles per MHz")


def test_a_comment_that_names_units_is_no_touchstone(read_text):
    assert_read(read_text("# Hz dB\n" + "\n".join(map(spaced, np.c_[T, Y])), time_unit="s"), Y, 4)


@pytest.mark.parametrize(
    ("content", "name", "words"),
    [
        (b"TDSm\x0e\0\0\0", "a", "TDMS"),
        (b"0".ljust(168) + b"01.02.2410.00.00256 1 2 3", "a.rec", "EDF"),
        (b"000001D STA  BHZ 1 2", "a", "miniSEED"),
        (b"PAR1\x15\x04", "a", "Parquet"),
        (b"AG10\x10\x20\0\0", "a.bin", "Keysight"),
        (b"Octave-1-L\0", "a.mat", "Octave binary"),
        (b"    -1\n    58\n1 2 3\n", "a.txt", "Universal File"),
        (b"##TITLE= x\n##JCAMP-DX= 5\n1 2 3\n4 5 6\n", "a.dx", "JCAMP"),
        ("Title: x\nDate: y\nPlotname: z\n".encode("utf-16-le"), "a.raw", "SPICE"),
        (gzip.compress(json.dumps({"y": [*Y]}, indent=1).encode()), "a.gz", "JSON"),
        (pickle.dumps(Y), "a", "pickle"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(read_text, content, name, words):
    with pytest.raises(FileError, match=f"{words}.*not read; "):
        read_text(content, name)
