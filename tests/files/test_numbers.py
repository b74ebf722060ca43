import numpy as np
import pytest

from hydro_assets.errors import InputError
from tests.files.reading import column, read, rejected


def values(folder, cells, separator=";", **keys):
    return read(folder, column("outflow_m3s", cells, separator), **keys).series[0].value


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "1,234", "12"], [1234.5, 1234, 12]),
        (["1.234,5", "1.234", "12"], [1234.5, 1234, 12]),
        (["1 234,5", "1\u00a0234\u202f567", "1'234"], [1234.5, 1234567, 1234]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["12,34,567.5", "1"], [1234567.5, 1]),
        (["987", "1.230", "1.234"], [987, 1230, 1234]),
        (["987", "1,230", "1,234"], [987, 1230, 1234]),
        (["\u22125", "(6.5)", "7-", "+8", "1.5E3", "1,5e3"], [-5, -6.5, -7, 8, 1500, 1500]),
        (["'12", " 13 ", "14 m3s", "\uff11\uff15"], [12, 13, 14, 15]),
        (["12.4", "12,5", "12.6"], [12.4, 12.5, 12.6]),
        (["1", "", "NA", "n/a", "NaN", "--", "null", " "], [1, *[np.nan] * 7]),
    ],
)
def test_spellings(tmp_path, cells, expected):
    np.testing.assert_array_equal(values(tmp_path, cells), expected)


@pytest.mark.parametrize(("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)])
def test_a_mark_that_nothing_settles_is_not_guessed(tmp_path, cell, point, comma):
    with pytest.raises(InputError, match=rf"line 2: '{cell}' may be .*decimal = "):
        values(tmp_path, [cell, cell])
    assert values(tmp_path, [cell], decimal=".") == [point]
    assert values(tmp_path, [cell], decimal=",") == [comma]


def test_a_point_between_commas_is_decimal(tmp_path):
    assert values(tmp_path, ["987", "1.230"], ",").tolist() == [987, 1.23]


def test_another_column_settles_the_mark(tmp_path):
    reading = read(tmp_path, "date;storage_hm3;outflow_m3s\n2020-01-01;1.234;5,5\n")
    assert reading.series[0].original == [1234]


def test_text_is_rejected_and_numeric_codes_are_left_for_screening(tmp_path):
    reading = read(tmp_path, column("outflow_m3s", ["1.5", "Ice", "<0.1", "inf", "1.2.3", "5 cfs", "-9999"]))
    assert [text for _, text, _ in rejected(reading)] == ["Ice", "<0.1", "inf", "1.2.3", "5 cfs"]
    np.testing.assert_array_equal(reading.series[0].value, [1.5, *[np.nan] * 5, -9999])


def test_the_users_own_words_for_no_value(tmp_path):
    reading = read(tmp_path, column("outflow_m3s", ["1", "ICE", "-99.0"]), missing=["ice", -99])
    np.testing.assert_array_equal(reading.series[0].value, [1, np.nan, np.nan])
    assert reading.rejections == []


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'."])
def test_random_numbers_survive_each_locale(tmp_path, marks):
    random = np.random.default_rng(3)
    numbers = (random.normal(size=300) * 10.0 ** random.integers(0, 8, 300)).round(3)
    cells = [f"{number:,.3f}".translate(str.maketrans(",.", marks)) for number in numbers]
    np.testing.assert_array_equal(values(tmp_path, cells), numbers)
