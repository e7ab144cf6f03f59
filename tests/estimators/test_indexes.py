"""Any pandas or xarray index becomes positions in samples, with a warning wherever that takes a guess."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from toeplitz_admm import ModelWarning, ToeplitzADMM
from toeplitz_admm._estimators.indexes import index_stamps

pytestmark = pytest.mark.filterwarnings("error")

ALL = np.arange(200)
SHUFFLED = np.random.default_rng(0).permutation(ALL)
ROWS = {
    "all": ALL,
    "one dropped": np.delete(ALL, 50),
    "most dropped": np.sort(SHUFFLED[:70]),
    "newest first": np.sort(SHUFFLED[:150])[::-1],
    "shuffled": SHUFFLED[:150],
}
DAYS = pd.date_range("2024", periods=200)
HOURS = pd.date_range("2024-03-28", periods=200, freq="h", tz="Europe/Berlin")  # Summer time begins.
INDEXES = {
    "datetimes": pd.date_range("2024", periods=200, freq="10ms"),
    "zoned hours": HOURS,
    "timedeltas": pd.to_timedelta(ALL, "s"),
    "floats": pd.Index(5 + ALL / 30),
    "named integers": pd.Index(1900 + 2 * ALL, name="year"),
    "nullable integers": pd.Index(ALL, dtype="Int64", name="frame"),
    "periods": DAYS.to_period(),
    "date objects": pd.Index(DAYS.date),
    "datetime objects": HOURS.astype(object),
    "clock objects": pd.Index(pd.date_range("2024", periods=200, freq="min").time),
    "date strings": DAYS.strftime("%Y-%m-%d"),
    "strings with offsets": HOURS.astype(str),
    "number strings": pd.Index(ALL / 4).astype(str),
    "categories": pd.CategoricalIndex(DAYS),
    "intervals": pd.interval_range(0.0, periods=200),
    "one varying level": pd.MultiIndex.from_product([["north"], DAYS]),
    "month starts": pd.date_range("2000", periods=200, freq="MS"),
    "last working days": pd.date_range("2000", periods=200, freq=pd.offsets.BMonthEnd()),
    "quarters": pd.date_range("1970", periods=200, freq="QS"),
    "Mondays": pd.date_range("2024", periods=200, freq="W-MON"),
    "every four weeks": pd.date_range("2000", periods=200, freq="28D"),
}


def positions(index):
    found = index_stamps(pd.Series(0.0, index))
    return np.arange(len(index)) if found is None else found[0].elapsed / found[1]


@pytest.mark.parametrize("kind", INDEXES)
def test_an_index_gives_each_row_its_sample_number(kind):
    for name, rows in ROWS.items():
        assert_allclose(positions(INDEXES[kind][rows]), rows - rows.min(), atol=1e-9, err_msg=name)


@pytest.mark.parametrize("rows", ["most dropped", "newest first", "shuffled"])
def test_a_complex_tone_keeps_its_frequency_and_sign(rows):
    tone = xr.DataArray(np.exp(2j * np.pi * 0.11 * ALL), {"time": INDEXES["datetimes"]})
    assert_allclose(ToeplitzADMM(sample_rate=100).fit(tone[ROWS[rows]]).frequencies_, [11])


def test_a_stray_stamp_does_not_halve_the_step():
    assert_allclose(positions(pd.Index([*ALL, 20.5])), [*ALL, 20.5])


def test_a_few_dates_that_miss_sunday_are_not_working_days():
    rows = np.array([0, 1, 3, 4, 9, 10, 12, 15, 16, 22, 23])
    assert_allclose(positions(DAYS[rows]), rows)


WEEKDAYS = pd.bdate_range("2024", periods=200)
REPEATED = np.sort([*ALL, 5])
SPARSE = np.cumsum([0, 2, 3, 7, 5, 2, 9, 3, 11, 4])
GUESSES = {
    "working days": (WEEKDAYS, ALL, "working day"),
    "a holiday": (WEEKDAYS.delete(50), ROWS["one dropped"], "working day"),
    "few working days": (WEEKDAYS[ROWS["most dropped"]], ROWS["most dropped"] - ROWS["most dropped"][0], "working day"),
    "Sunday to Thursday": (WEEKDAYS - pd.Timedelta(days=1), ALL, "working day"),
    "a repeated stamp": (DAYS[REPEATED], REPEATED, "repeats 2024-01-06"),
    "a coarse clock": (DAYS[ALL // 4], ALL, "repeats most"),
    "two frames joined": (pd.Index([*range(150), *range(50)]), ALL, "starts again"),
    "shuffled row numbers": (pd.Index(SHUFFLED), SHUFFLED, "out of order"),
    "no two neighbours": (DAYS.to_period()[SPARSE], SPARSE, "sparse grid"),
    "no grid": (pd.Index(ALL**1.5), ALL**1.5 / np.median(np.diff(ALL**1.5)), "no grid"),
    "ambiguous dates": (DAYS.strftime("%d/%m/%Y"), ALL, "ISO date"),
    "a missing stamp": (DAYS.where(ALL != 3), ALL, "for each row"),
    "two varying levels": (pd.MultiIndex.from_product([range(20), range(10)]), ALL, "for each row"),
}


@pytest.mark.parametrize("case", GUESSES)
def test_a_guess_is_named(case):
    index, expected, words = GUESSES[case]
    with pytest.warns(ModelWarning, match=f"Y's index .*{words}"):
        assert_allclose(positions(index), expected)
