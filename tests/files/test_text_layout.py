"""Text as people save it."""

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from toeplitz_admm._files import FileError

HEADER = "time,volts\n"
BODY = "0.00,1.270151\n0.01,-0.5\n0.02,1234.5\n0.03,2\n"
CLEAN = HEADER + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED_FORMS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with title": ("Run 4\n\n" + EUROPEAN).encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Messung bei 20 °C\n" + EUROPEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "quoted decimal commas": "".join(f'"{line}"\n' for line in EUROPEAN.replace(";", '","').split()),
    "sep line": "sep=;\n" + EUROPEAN,
    "metadata": "Device,Scope\nGain,2\nDate,2024-01-05\n\n" + CLEAN,
    "comments": "# Run 4\n" + CLEAN.replace("0.02", "% paused\n0.02"),
    "commented header": "# " + CLEAN,
    "units row": HEADER + "(s),(V)\n" + BODY,
    "group row": "Clock,Probe\n" + CLEAN,
    "blank rows": CLEAN.replace("\n0.02", "\n\n,\n0.02") + ",\n\n",
    "trailing delimiters": HEADER + BODY.replace("\n", ",\n"),
    "unicode minus": CLEAN.replace("-", "\u2212"),
    "full-width digits": CLEAN.replace("1.27", "\uff11\uff0e27"),
    "underline": HEADER + "----,-\n" + BODY,
    "thousands": EUROPEAN.replace("1234", "1.234"),
    "newest first": HEADER + "\n".join(reversed(BODY.split())),
    "row index": "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.split())),
    "text column": CLEAN.replace("\n", ",Oslo\n"),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_forms_match_the_clean_file(read_text, form):
    recording = read_text(SAVED_FORMS[form])
    assert_array_equal(recording.samples, np.array([[1.270151], [-0.5], [1234.5], [2]]), strict=True)
    assert (recording.sample_rate, recording.columns) == (100, ("volts",))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("y\nNA\n1\n#N/A\nnan\n-2\n", {}, [[nan], [1], [nan], [nan], [-2]]),
        ('y\n""\n1\n""\n-2\n', {}, [[nan], [1], [nan], [-2]]),
        ("y\n\n1\n\n5\n\n-2\n\n", {}, [[1], [5], [-2]]),
        ("a,b\n3,1\n,\n\n1,\n2,7\n", {}, [[3, 1], [nan, nan], [1, nan], [2, 7]]),
        ("1,05\n-0,5\n2,25\n", {}, [[1.05], [-0.5], [2.25]]),
        ("12,5\n11,25\n", {"decimal": ","}, [[12.5], [11.25]]),
        ("12,5\n11,25\n", {"delimiter": ","}, [[12, 5], [11, 25]]),
        ("a;b\n1,234;5\n1,100;2\n", {"decimal": "."}, [[1234, 5], [1100, 2]]),
        ("a;b\n1,234;5\n1,100;2,5\n", {}, [[1.234, 5], [1.1, 2.5]]),
        ("1 + 2i\n3 - 4.5i\n-2i\n", {}, [[1 + 2j], [3 - 4.5j], [-2j]]),
        (" (1e0+2e-1j) (3+0j)\n (0-1j) (nan+nanj)\n", {}, [[1 + 0.2j, 3], [-1j, nan]]),
        ("I,Q\n1,2\n3,-4\n", {}, [[1 + 2j], [3 - 4j]]),
        ("a_im,b_re,a_re,b_im\n1,2,3,4\n0,6,7,8\n", {}, [[2 + 4j, 3 + 1j], [6 + 8j, 7]]),
        (",0,1\n0,.5,2\n1,.1,4\n2,.7,3\n", {}, [[0.5, 2], [0.1, 4], [0.7, 3]]),
        ("1.5,-2,3,0\n", {}, [[1.5], [-2], [3], [0]]),
        ("a,1,5,2\nb,4,0,6\n", {"transpose": True}, [[1, 4], [5, 0], [2, 6]]),
        ("t,a,b\n0,1,2\n1,3,4\n2,5,6\n", {"columns": ["B", "2"], "start": 1}, [[4, 3], [6, 5]]),
        ("t,a\n0,1\n1,3\n2,5\n", {"time_column": "none", "stop": 2}, [[0, 1], [1, 3]]),
    ],
)
def test_cells_become_these_samples(read_text, text, options, expected):
    assert_array_equal(read_text(text, **options).samples, expected)


def test_decisions_are_noted(read_text):
    recording = read_text("real,imag,site\n1,2,x\n3,4,y\n")
    assert recording.columns == ("real + j imag",)
    assert "'site'" in recording.notes[0]
    assert "--group-column 'site'" in recording.notes[1]
    assert "one complex channel" in recording.notes[2]


def test_encoding_option_recovers_names(read_text):
    assert read_text("ток\n1\n2\n".encode("cp1251"), encoding="cp1251").columns == ("ток",)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("y\n1\n2\n\n3\n", {}, "line 4 is blank.*write NaN"),
        ("12,5\n11,25\n", {}, "line 1: '12,5'.*--decimal ,.*--delimiter ,"),
        ("a;b\n1,234;5\n1,100;2\n", {}, r"line 2 \('1,234'\).*--decimal"),
        ("a,b\n1,2\n3,oops\n0,6\n", {}, r"line 3 \('oops'\) in 'b'"),
        ("a,b\n1,oops\n3,4\n0,6\n", {}, r"line 2 \('oops'\) in 'b'"),
        ("y\n(1.5)\n3\n0\n", {}, r"line 2 \('\(1.5\)'\)"),
        ("1 2\n5 4\n3\n7 8\n", {}, "line 3 .* 1 fields where 2"),
        ('a,b\n1,"\n5,"\n3,x\n', {}, "line 2: a quote"),
        (HEADER, {}, "no rows of numbers"),
        (CLEAN, {"columns": ["amps"]}, "no column 'amps'.*'time', 'volts'"),
        (CLEAN, {"encoding": "klingon"}, "--encoding 'klingon'"),
        (CLEAN, {"delimiter": "::"}, "--delimiter '::'"),
        (CLEAN, {"decimal": ";"}, "--decimal ';'"),
        pytest.param("1\n" * 1_000_001, {}, "limit of 1,000,000 lines", id="too long"),
    ],
)
def test_faults_are_named(read_text, text, options, message):
    with pytest.raises(FileError, match=message):
        read_text(text, **options)
