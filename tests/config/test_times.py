from datetime import UTC, date, datetime, timedelta, timezone
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import cwroc
from cwroc.config.readers.times import gps_time
from cwroc.config.readers.timestamps import read_blocks
from tests.support import skip_unless

O3 = 1238166018  # began on 1 April 2019 at 15:00 UTC


@pytest.mark.parametrize(
    "typed",
    [
        O3,
        np.int64(O3),
        "1.238166018e9",
        "1238166018GPS",
        " gps 1238166018",
        "58574.6258007407MJD",
        "2019-04-01T15:00:00Z",
        "2019-04-01 15:00 UTC",
        "2019-04-01T17:00+02:00",
        "1 April 2019 15:00",
        "Apr 01, 2019 15:00:00 GMT",
        datetime(2019, 4, 1, 15),
        datetime(2019, 4, 1, 8, tzinfo=timezone(timedelta(hours=-7))),
        np.datetime64("2019-04-01T15:00:00.000000000"),
    ],
    ids=repr,
)
def test_ways_to_give_a_time(typed):
    assert gps_time("start", typed) == pytest.approx(O3, abs=1e-4, rel=0)


def test_a_date_is_its_midnight_and_small_times_stand():
    for typed in ("2019-04-01", date(2019, 4, 1), np.datetime64("2019-04-01")):
        assert gps_time("start", typed) == O3 - 15 * 3600
    assert [gps_time("start", one) for one in (0, 1800, 86400, "58574GPS")] == [
        0,
        1800,
        86400,
        58574,
    ]


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        (58574.6, "58574.6MJD"),
        ("2458575.1", "58574.6MJD"),
        (2019, "2019-04-01"),
        (20190401, "2019-04-01"),
        ("04/01/2019", "UTC date"),
        ("1979-12-31", "between 1980"),
        (O3 * 1000, "between 1980"),
        ("1238166018,5", "GPS seconds"),
        (np.datetime64("NaT", "s"), "UTC date"),
        (True, "GPS seconds"),
    ],
    ids=repr,
)
def test_what_is_not_a_gps_time_is_refused(typed, words):
    with pytest.raises(cwroc.InputError, match=words):
        gps_time("start", typed)


def test_a_toml_date():
    text = '[antenna]\ndetectors = "H1"\nalpha = 2\ndelta = 0\nduration = "9h"\nstart = '
    Path("date.toml").write_text(f"{text}2019-04-01T15:00:00Z")
    Path("gps.toml").write_text(f"{text}{O3}")
    assert cwroc.load_study("date.toml", rho=4) == cwroc.load_study("gps.toml", rho=4)


def test_against_lalsuite():
    skip_unless(find_spec("lal"), "LALSuite is not installed")
    import lal
    import lalpulsar

    for year in range(1981, 2026):
        for month in (1, 7):  # on both sides of every leap second
            for before in (0, 1):
                moment = datetime(year, month, 1, tzinfo=UTC) - timedelta(seconds=before)
                assert gps_time("t", moment) == lal.UTCToGPS(moment.timetuple())
    expected = float(lal.TranslateStringMJDTTtoGPS("58574.6258"))
    assert gps_time("t", "58574.6258MJD") == pytest.approx(expected, abs=1e-6, rel=0)
    assert gps_time("t", lal.LIGOTimeGPS(O3, 250_000_000)) == O3 + 0.25
    stamps = lalpulsar.MakeTimestamps(lal.LIGOTimeGPS(O3), 5400, 1800, 0)
    for source in (stamps, list(stamps.data)):
        assert read_blocks("t", source, 1800)[0].tolist() == [O3, O3 + 1800, O3 + 3600]
