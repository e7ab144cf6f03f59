"""The command line. It runs in this process, unless a test is about streams or signals."""

import json
import os
import re
import select
import shlex
import signal
import subprocess
import sys
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.io.wavfile

import toeplitz_admm
from toeplitz_admm import ToeplitzADMM, __version__
from toeplitz_admm._cli import demo
from toeplitz_admm._cli.arguments import build_parser
from toeplitz_admm._cli.main import main
from toeplitz_admm._cli.wording import in_flag_terms
from toeplitz_admm._files import ReadOptions
from toeplitz_admm.simulate import simulate_lines

DATA = Path(__file__).parents[3] / "shared" / "data"
DOCS = Path(__file__).parents[2] / "docs"
PROGRAM = [sys.executable, "-m", "toeplitz_admm"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX terminals and signals")
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data folder is absent")


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(capsys):
    def run(*argv):
        try:
            status = main([str(word) for word in argv])
        except SystemExit as stop:
            status = stop.code
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    t = np.arange(300) / 100
    volts = np.cos(2 * np.pi * 7 * t) + 0.5 * np.cos(2 * np.pi * 7.2 * t + 1)
    amps = 2 * np.cos(2 * np.pi * 7 * t - 0.5)
    channels = np.c_[volts, amps] + 1e-3 * np.random.default_rng(0).standard_normal((300, 2))
    rows = np.delete(np.c_[t, channels], 150, axis=0)
    np.savetxt("scope.csv", rows, "%.6f", ",", header="time (s),volts,amps", comments="")
    scipy.io.wavfile.write("tone.wav", 100, (1e4 * channels[:, 0]).astype(np.int16))
    sines = np.sin(np.radians([-20, 10]))
    np.save("array.npy", simulate_lines(sines / 2, 16, 4, noise_std=0.01, rng=0))


@pytest.fixture
def no_fitting(monkeypatch):
    monkeypatch.setattr(ToeplitzADMM, "fit", lambda *args, **kwargs: pytest.fail("the fit began"))


def assert_refused(result, status, words):
    assert (result.status, result.out) == (status, "")
    assert re.fullmatch(r"toeplitz-admm: error: .+\n", result.err)
    assert words in result.err


def test_table_says_what_was_read(run):
    status, out, err = run("fit", "scope.csv")
    assert (status, err) == (0, "")
    facts = ["'volts', 'amps'", "0 to 299, real, 2 missing", "100 (time column 'time (s)')", "in Hz", "became gaps"]
    assert [fact for fact in facts if fact not in out] == []
    assert "2 lines in 300 samples, 2 channels" in out


def test_json_holds_the_lines_and_the_input(run):
    report = run("fit", "scope.csv", "--json", "--columns", "amps,volts", "--start", 100).json
    assert (report["format_version"], report["status"], report["warnings"]) == (1, "solved", [])
    assert (report["frequency_unit"], report["angles"]) == ("Hz", None)
    np.testing.assert_allclose(report["frequencies"], [7, 7.2], atol=1e-3)
    np.testing.assert_allclose(report["amplitudes"], [[2, 1], [0, 0.5]], atol=5e-3)
    np.testing.assert_allclose(report["phases"][0], [-0.5, 0], atol=5e-3)
    assert report["phases"][1][1] == pytest.approx(1 + 2 * np.pi * 0.2, abs=1e-2)  # One second in.
    assert report["input"] == {
        "file": "scope.csv",
        "columns": ["amps", "volts"],
        "start": 100,
        "n_samples": 200,
        "n_channels": 2,
        "n_missing": 2,
        "complex": False,
        "sample_rate": 100,
        "rate_source": "time column 'time (s)'",
        "uneven": False,
        "error_bars": False,
        "notes": ["Skipped time stamps became gaps: 1."],
    }


def test_json_stays_strict_with_infinities_warnings_and_verbose_output(run):
    result = run("fit", "array.npy", "--json", "--verbose", "--eps", "inf", "--noise-std", 0)
    report = result.json
    assert (report["eps"], report["unique"], report["input"]["sample_rate"]) == (None, False, None)
    assert set(report["frequency_std"]) == {None}
    (warning,) = report["warnings"]
    assert warning["category"] == "ResolutionWarning" and "smaller --eps" in warning["message"]
    assert "iteration" in result.err
    assert result.err.splitlines()[-1] == f"toeplitz-admm: warning: {warning['message']}"


def test_uneven_stamps_and_error_bars_reach_the_fit(run, rng):
    nights = np.sort(100 * rng.random(120))
    sigma = np.where(np.arange(120) % 3, 0.05, 5.0)
    flux = 0.3 * np.sin(2 * np.pi * 1.1 * nights) + sigma * rng.standard_normal(120)
    np.savetxt("star.csv", np.c_[2455000 + nights, flux, sigma], "%.6f", ",", header="bjd,flux,flux_err", comments="")
    report = run("fit", "star.csv", "--json", "--band", 0.5, 2, "--plot", "star.png").json
    np.testing.assert_allclose(report["frequencies"], [1.1], atol=1e-3)
    assert (report["band"], report["n_outliers"]) == ([0.5, 2], 0)
    facts = {key: report["input"][key] for key in ("columns", "uneven", "error_bars", "sample_rate")}
    assert facts == {"columns": ["flux"], "uneven": True, "error_bars": True, "sample_rate": None}


def test_band_and_known_frequencies_are_in_the_unit_of_the_results(run):
    report = run("fit", "scope.csv", "--json", "--band", 5, 20, "--known", 7).json
    assert report["frequencies"] == [pytest.approx(7, abs=1e-12), pytest.approx(7.2, abs=1e-3)]
    assert "in Hz, from 5 to 20" in run("fit", "scope.csv", "--band", 5, 20).out


def test_outliers_are_reported_by_sample(run, rng):
    spiky = np.cos(np.arange(200)) + 0.01 * rng.standard_normal(200)
    spiky[[40, 77]] = [57, -80]
    np.save("spiky.npy", spiky)
    report = run("fit", "spiky.npy", "--json", "--start", 10).json
    assert (report["n_outliers"], report["outlier_samples"]) == (2, [40, 77])
    shown = run("fit", "spiky.npy")
    assert "2 set aside, at sample 40, 77" in shown.out
    assert "--keep-outliers" in shown.err
    assert run("fit", "spiky.npy", "--json", "--keep-outliers").json["n_outliers"] == 0


def test_the_table_is_in_the_unit_of_the_file(run):
    assert "frequency (Hz)" in run("fit", "scope.csv").out
    assert "frequency (cycles/sample)" in run("fit", "array.npy").out


def test_scatter_beyond_the_error_bars_is_reported(run, rng):
    values = np.cos(np.arange(400)) + 0.05 * rng.standard_normal(400)
    np.savetxt("bars.csv", np.c_[values, np.full(400, 0.03)], "%.6f", ",", header="flux,flux_err", comments="")
    scatter = run("fit", "bars.csv", "--json").json["scatter"]
    assert scatter == pytest.approx(0.04, rel=0.15)
    assert f"a scatter of {scatter:.3g} added" in run("fit", "bars.csv").out


def test_a_decay_is_pointed_to_damped_which_measures_it(run, rng):
    t = np.arange(400) / 20
    ring = 4 * np.exp(-0.25 * t) * np.cos(2 * np.pi * 1.7 * t) + 0.01 * rng.standard_normal(400)
    np.savetxt("ring.csv", np.c_[t, ring], "%.6f", ",", header="time (s),x", comments="")
    assert "--damped" in run("fit", "ring.csv").err
    result = run("fit", "ring.csv", "--damped", "--json", "--verbose", "--plot", "ring.png")
    report = result.json
    assert (result.status, report["model"], report["status"], report["gap"]) == (0, "damped", None, None)
    found = [report[key] for key in ("frequencies", "decay_rates", "quality_factors", "damping_ratios")]
    np.testing.assert_allclose(found, [[1.7], [0.25], [np.pi * 1.7 / 0.25], [0.25 / (2 * np.pi * 1.7)]], rtol=0.01)
    assert report.keys() == run("fit", "array.npy", "--json").json.keys()
    assert Path("ring.png").exists()
    assert re.search(r"decay rate \(1/s\) +Q .*\n.* 21\.\d+ ", run("fit", "ring.csv", "--damped").out)


def test_a_grid_keeps_a_first_column_that_looks_like_time(run):
    rows, columns = np.indices((10, 12))
    grid = np.sin(2 * np.pi * (0.011 * rows - 0.23 * columns))
    np.savetxt("grid.csv", grid, "%.15f", ",")
    report = run("fit", "grid.csv", "--grid", "--json", "--plot", "grid.png").json
    np.testing.assert_allclose(report["frequencies"], [[0.011, -0.23]])
    assert (report["model"], report["band"], report["input"]["n_channels"]) == ("grid", None, 12)
    assert Path("grid.png").exists()


def test_a_grid_takes_a_band_for_each_axis_and_ignores_a_stated_rate(run):
    rows, columns = np.indices((8, 9))
    frame = np.exp(2j * np.pi * (0.11 * rows + 0.72 * columns)) + np.exp(2j * np.pi * (0.43 * rows + 0.27 * columns))
    np.savez("frame.npz", frame=frame, fs=1000)
    flags = ["fit", "frame.npz", "--grid", "--band", 0, 0.3, "--band", -0.5, 0]
    report = run(*flags, "--json").json
    np.testing.assert_allclose(report["frequencies"], [[0.11, -0.28]])
    assert (report["band"], report["frequency_unit"]) == ([[0, 0.3], [-0.5, 0]], "cycles per sample")
    assert "from 0 to 0.3 and from -0.5 to 0" in run(*flags).out


@pytest.fixture
def antennas(rng):
    """Save snapshots of a source at azimuth 120 and elevation 40, and return positions for a wavelength of 2."""
    metres = rng.uniform(-2, 2, (10, 2))
    cosines = np.cos(np.radians(40)) * np.array([np.cos(np.radians(120)), np.sin(np.radians(120))])
    snapshots = np.exp(2j * np.pi * (metres / 2 @ cosines)[:, None] + 1j * np.arange(3))
    np.save("snapshots.npy", snapshots + 1e-3 * rng.standard_normal(snapshots.shape))
    return metres


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("plain.txt", np.savetxt),
        ("rows.npy", lambda name, xy: np.save(name, xy.T)),
        ("flat.txt", lambda name, xy: np.savetxt(name, np.c_[xy, np.full(10, 1.5)])),
        (
            "named.csv",
            lambda name, xy: np.savetxt(name, np.c_[1:11, xy[:, ::-1]], "%.9f", ",", header="id,Y (m),X (m)"),
        ),
        ("several.npz", lambda name, xy: np.savez(name, gains=np.ones(10), positions=xy)),
    ],
)
def test_positions_give_directions(run, antennas, name, save):
    save(name, antennas)
    report = run("fit", "snapshots.npy", "--positions", name, "--wavelength", 2, "--json").json
    np.testing.assert_allclose(report["directions"], [[120, 40]], atol=0.1)
    assert (report["model"], report["frequency_unit"]) == ("array", "direction cosines")


def test_positions_are_wavelengths_by_default_and_the_table_says_so(run, antennas):
    np.savetxt("xy.txt", antennas / 2)
    status, out, _ = run("fit", "snapshots.npy", "--positions", "xy.txt", "--plot", "sky.png")
    assert status == 0 and Path("sky.png").exists()
    assert "--wavelength is not given" in out
    assert re.search(r"azimuth.*\n.* 120 +(40|39\.9\d|40\.0\d) ", out)


@pytest.mark.parametrize(
    ("change", "flags", "words"),
    [
        (lambda xy: xy[:9], [], "10 rows, and --positions has 9 elements"),
        (lambda xy: xy, ["--transpose"], "see --transpose"),
        (lambda xy: xy[:, 0], [], "has 1 real column"),
        (lambda xy: np.c_[1:11, xy], [], "not in a plane"),
        (lambda xy: np.where(xy == xy.max(), np.nan, xy), [], "has gaps"),
        (lambda xy: 1e4 * xy, [], "Check --wavelength"),
    ],
)
def test_wrong_positions_are_refused(run, antennas, change, flags, words):
    np.savetxt("xy.txt", change(antennas))
    assert_refused(run("fit", "snapshots.npy", "--positions", "xy.txt", *flags), 1, words)


def test_a_file_without_lines_is_a_result(run):
    np.save("silence.npy", np.zeros(20))
    result = run("fit", "silence.npy", "--json", "--spacing", 0.5, "--plot", "silence.png")
    assert (result.status, result.json["frequencies"], result.json["angles"]) == (0, [], [])


def test_spacing_adds_angles(run):
    np.testing.assert_allclose(run("fit", "array.npy", "--json", "--spacing", 0.5).json["angles"], [10, -20], atol=0.1)
    angles = run("fit", "array.npy", "--spacing", 0.5, "--centered").out.split("angle (deg)")[1].split()[1::2]
    np.testing.assert_allclose(np.array(angles, float), [-20, 10], atol=0.1)


@pytest.mark.parametrize(
    ("flags", "parameters"),
    [
        ("", {}),
        ("--eps auto --noise-std auto --smoothing auto --method auto", {}),
        ("--eps 0.5 --noise-std 0 --smoothing off", {"eps": 0.5, "noise_std": 0, "smoothing": False}),
        ("--eta 0.2 --smoothing on --detrend 0", {"eta": 0.2, "smoothing": True, "detrend": 0}),
        ("--tau 3 --smoothing 9 --n-lines 1", {"tau": 3, "smoothing": 9, "n_lines": 1}),
        ("--no-refine --centered --sample-rate 8", {"refine": False, "centered": True, "sample_rate": 8}),
        ("--method admm --tol 1e-3 --verbose", {"method": "admm", "tol": 1e-3, "verbose": True}),
        ("--noise-model white --keep-outliers", {"noise_model": "white", "reject_outliers": False}),
        ("--max-iter 900 --max-time 500", {"max_iter": 900, "max_time": 500}),
    ],
)
def test_flags_reach_the_estimator(run, monkeypatch, flags, parameters):
    seen, fit = [], ToeplitzADMM.fit
    monkeypatch.setattr(ToeplitzADMM, "fit", lambda self, Y: seen.append(self.get_params()) or fit(self, Y))
    assert run("fit", "array.npy", *flags.split()).status == 0
    assert seen == [ToeplitzADMM(**parameters).get_params()]


def test_every_flag_and_json_key_is_documented(run):
    flags = set(re.findall(r"--[a-z][a-z-]+", run("fit", "--help").out)) - {"--help"}
    assert {"--" + field.name.replace("_", "-") for field in fields(ReadOptions)} <= flags
    manual = "".join((DOCS / page).read_text("utf-8") for page in ("command-line.md", "files.md"))
    report = run("fit", "array.npy", "--json").json
    assert [name for name in (*flags, *report, *report["input"]) if not re.search(f"`{name}[ `]", manual)] == []


def test_uncertified_solve_prints_its_results_and_exits_with_3(run):
    result = run("fit", "array.npy", "--json", "--method", "admm", "--max-iter", 2, "--tol", 1e-12)
    assert (result.status, result.json["status"]) == (3, "max_iter")
    assert "Raise --max-iter or --tol" in result.err


@pytest.mark.usefixtures("no_fitting")
@pytest.mark.parametrize(
    ("argv", "status", "words"),
    [
        ("", 2, "required"),
        ("fit", 2, "FILE"),
        ("fit scope.csv --col volts", 2, "unrecognized arguments: --col"),
        ("fit scope.csv --eps small", 2, "--eps: expected a number or auto"),
        ("fit scope.csv --smoothing 2.5", 2, "--smoothing: expected a whole number"),
        ("fit scope.csv --eps nan", 2, "--eps must be a positive number"),
        ("fit scope.csv --n-lines -1", 2, "--n-lines must be an integer of at least 0, not -1."),
        ("fit scope.csv --eta 1 --tau 1", 2, "--eta and --tau are both given"),
        ("fit scope.csv --band 9 3", 2, "--band 9 3 is empty"),
        ("fit scope.csv --known 7 --no-refine", 2, "--known frequencies are held in the refit, which --no-refine"),
        ("fit scope.csv --spacing 0", 2, "--spacing must be"),
        ("fit scope.csv --band 1 2 --band 3 4", 2, "one band at a time"),
        ("fit scope.csv --damped --grid", 2, "not allowed with"),
        ("fit scope.csv --damped --eps 1", 2, "--eps does not apply with --damped"),
        ("fit scope.csv --damped --known 7", 2, "--known does not apply"),
        ("fit scope.csv --damped --spacing 0.5", 2, "--spacing does not apply"),
        ("fit scope.csv --grid --detrend 0", 2, "--detrend does not apply with --grid"),
        ("fit scope.csv --grid --sample-rate 8", 2, "--sample-rate does not apply"),
        ("fit scope.csv --grid --band 0 1", 2, "once for each axis"),
        ("fit scope.csv --grid --band 0 1 --band 1 0", 2, "--band 1 0 is empty"),
        ("fit scope.csv --wavelength 2", 2, "unit of --positions"),
        ("fit array.npy --positions xy.txt --wavelength 0", 2, "--wavelength must be"),
        ("fit array.npy --positions xy.txt", 1, "--positions xy.txt: No such file"),
        ("fit array.npy --positions scope.csv --plot scope.csv", 2, "would overwrite the input"),
        ("fit scope.csv --columns ohms", 1, "no column 'ohms'"),
        ("fit 100%s_tol.csv", 1, "100%s_tol.csv: No such file"),
        ("fit scope.csv --plot scope.csv", 2, "would overwrite the input"),
        ("fit scope.csv --plot lines.doc", 2, "must end in"),
        ("fit scope.csv --plot absent/lines.png", 1, "cannot be written"),
        ("demo --plot absent/demo.png", 1, "cannot be written"),
    ],
)
def test_refusals_come_before_the_fit(run, argv, status, words):
    assert_refused(run(*argv.split()), status, words)


@pytest.mark.parametrize(
    ("flags", "words"), [("--stop 1", "The input has 1 row"), ("--smoothing 99", "--smoothing 99 is longer than")]
)
def test_estimator_refusals_name_flags(run, flags, words):
    assert_refused(run("fit", "array.npy", *flags.split()), 1, words)


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ("above tol=1.0e-06: it stopped.", "above --tol 1.0e-06: it stopped."),
        ("Look at residual_, or use noise_std='auto'.", "Use --noise-std auto."),
        ("Use method='auto' or 'atoms'.", "Use --method auto or 'atoms'."),
        ("so Y may be transposed: pass Y.T.", "so the input may be transposed: see --transpose."),
        ("Look at residual_. Use DampedLines for a decay.", "Use --damped for a decay."),
        ("Set detrend, or raise it, to fit one.", "Set --detrend, or raise it, to fit one."),
        ("Check the spacing of the metal steps.", "Check the spacing of the metal steps."),
    ],
)
def test_rewording(message, reworded):
    assert in_flag_terms(message) == reworded


def test_a_bug_is_one_line_unless_verbose(run, monkeypatch):
    monkeypatch.setattr(ToeplitzADMM, "fit", lambda *args: np.linalg.inv([[0]]))
    assert_refused(run("fit", "array.npy"), 1, "Unexpected LinAlgError")
    with pytest.raises(np.linalg.LinAlgError):
        run("fit", "array.npy", "--verbose")
    assert signal.getsignal(signal.SIGINT) is not signal.SIG_DFL


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_plot_writes_a_picture(run, name, start):
    source = Path("tone.wav").rename("$cost^$.wav")  # Not mathematics, whatever matplotlib thinks.
    assert run("fit", source, "--plot", name).status == 0
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.usefixtures("no_fitting")
def test_plot_refuses_a_link_to_the_input(run):
    os.link("scope.csv", "alias.png")
    assert_refused(run("fit", "scope.csv", "--plot", "alias.png"), 2, "would overwrite the input")


@pytest.mark.usefixtures("no_fitting")
def test_plot_needs_matplotlib(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert_refused(run("fit", "scope.csv", "--plot", "lines.png"), 1, "needs matplotlib")


def test_a_failed_run_leaves_pictures_alone(run):
    Path("old.png").write_text("kept")
    before = sorted(os.listdir())
    assert [run("fit", "absent.csv", "--plot", name).status for name in ("old.png", "new.png")] == [1, 1]
    assert (Path("old.png").read_text(), sorted(os.listdir())) == ("kept", before)


def test_the_demo_finds_what_the_others_miss(run):
    status, out, err = run("demo", "--plot", "demo.png")
    assert (status, err, out) == (0, "", run("demo").out)
    assert Path("demo.png").read_bytes().startswith(b"\x89PNG")
    counts = re.findall(r"^\D+? +(\d+) +(\d+)\b(?!\.)", out, re.MULTILINE)
    periodogram, unweighted, default = np.array(counts, int).tolist()
    assert default == [12, 12]
    assert periodogram[1] < 12 and unweighted[1] < 12 < unweighted[0]
    truth, found = (np.array(re.search(f"{label}(.*)", out)[1].split(), float) for label in ("Truth", "Found"))
    np.testing.assert_allclose(found, truth, atol=0.05)


def test_the_demo_is_a_typical_case():
    """On other draws too the default call is usually right, and more often than the others."""
    periodogram, unweighted, default = demo.success_counts(11)
    assert max(periodogram, unweighted) < 11 / 2 < default


def test_version(run):
    assert run("--version") == (0, f"toeplitz-admm {__version__}\n", "")


@pytest.mark.parametrize("argv", [["--help"], ["fit", "--help"]])
def test_the_examples_in_the_help_parse(run, argv):
    examples = re.findall(r"^ +(?:.*\| )?toeplitz-admm (.*)", run(*argv).out, re.MULTILINE)
    assert len(examples) >= 3
    for example in examples:
        if "--help" not in example:
            assert build_parser().parse_args(shlex.split(example)).command in ("fit", "demo")


def test_negative_values_are_no_flags():
    args = build_parser().parse_args(shlex.split("fit - --band -2e3 -.5 --missing -99,-9e9 --known -1e2 3 --known 4"))
    assert (args.band, args.missing, args.known_frequencies) == ([-2000, -0.5], ["-99", "-9e9"], [-100, 3, 4])


@posix_only
def test_control_characters_in_names_are_spelled_out(run):
    name = "a\x1b[2J\x07\x9b.csv"
    Path(name).write_text(Path("scope.csv").read_text().replace("time (s)", "t\x1b[0m"))
    shown = run("fit", name, "--plot", "a.svg")
    refused = run("fit", name + "x")
    picture = Path("a.svg").read_text()
    ElementTree.fromstring(picture)
    for text in (shown.out, refused.err, picture):
        assert r"a\x1b[2J\x07\x9b.csv" in text
        assert not re.search("[\x07\x1b\x9b]", text)


@posix_only
@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_standard_input(name):
    done = subprocess.run([*PROGRAM, "fit", name, "--json"], input=Path("tone.wav").read_bytes(), capture_output=True)
    np.testing.assert_allclose(json.loads(done.stdout)["frequencies"], [7, 7.2], atol=1e-3)


@posix_only
def test_ctrl_c_while_numpy_loads_ends_quietly():
    script = """
import os, runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, args: event == "import" and args[0] == "numpy" and os.kill(os.getpid(), signal.SIGINT))
runpy.run_module("toeplitz_admm", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", script, "demo"], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (-signal.SIGINT, b"", b"")


def test_lazy_names_behave_like_others():
    assert set(toeplitz_admm.__all__) <= set(dir(toeplitz_admm))
    assert all(getattr(toeplitz_admm, name).__name__ == name for name in toeplitz_admm.__all__)
    with pytest.raises(AttributeError, match="no attribute 'ToeplitzAdmm'"):
        _ = toeplitz_admm.ToeplitzAdmm


def test_pipes_get_no_progress_and_any_column_name():
    Path("scope.csv").write_text(Path("scope.csv").read_text().replace("volts", "µV"), "utf-8")
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*PROGRAM, "fit", "scope.csv"], capture_output=True, env=ascii_only)
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"\xb5V" in done.stdout


@posix_only
def test_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*PROGRAM, "fit", "array.npy", "--plot", "a.png"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
    assert Path("a.png").exists()


@posix_only
def test_terminal_shows_progress_and_ctrl_c_ends_quietly():
    np.save("hard.npy", simulate_lines([], 600, noise_std=1, rng=0))
    screen, terminal = os.openpty()
    command = [*PROGRAM, "fit", "hard.npy", "--method", "admm", "--noise-std", "0", "--eps", "1", "--tol", "1e-12"]
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # A child would inherit an ignored SIGINT.
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal) as process:
        signal.signal(signal.SIGINT, previous)
        try:
            shown = b""
            while b"certifying" not in shown:
                assert select.select([screen], [], [], 120)[0], shown
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            assert (process.wait(120), process.stdout.read()) == (-signal.SIGINT, b"")
        finally:
            process.kill()
    while select.select([screen], [], [], 0)[0]:
        shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert re.search(rb"\rFitting 600 samples: \d+ s, solving and certifying", shown)
    assert b"\n" not in shown


@needs_data
@pytest.mark.parametrize(
    ("name", "flags", "expected", "tolerance"),
    [
        ("radar_ula86.mat", "--centered", [0, np.sin(np.radians(7)) / 2], 1e-3),
        ("honolulu_2010.asc", "", 24 * np.array([0.0387306544, 0.0417807462, 0.0805114007, 0.0833333333]), 2e-4),
        ("mauna_loa_co2.csv", "", np.array([1, 2, 3]) / 365.2422, 2e-5),
        ("mains_50hz.wav", "--stop 2000", [50, 150], 0.15),
    ],
)
def test_measured_files(run, name, flags, expected, tolerance):
    result = run("fit", DATA / name, "--json", *flags.split())
    assert result.status == 0
    assert np.abs(np.subtract.outer(expected, result.json["frequencies"])).min(axis=1).max() < tolerance
