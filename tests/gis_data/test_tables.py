import math

import openpyxl
import pytest
from pytest import approx

from gis_data import InputError
from gis_data.angles import parse_angle, split_pair
from gis_data.cells import numbers, texts
from gis_data.columns import find_column
from gis_data.layer import Layer
from gis_data.notes import Notes
from gis_data.options import ReadOptions
from gis_data.table import read_table
from gis_data.vector import read_vector
from tests.support.lists import PLACES, WAYS

CLEAN = "name,lat,lon\nШкола,50.45,30.52\nДепо,50.5,30.6\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", /, **options):
        (tmp_path / "list.csv").write_bytes(text.encode(encoding))
        notes = Notes()
        frame = read_vector(tmp_path / "list.csv", ReadOptions(**options), notes)
        return frame, " ".join(notes.warnings)

    return read


@pytest.mark.parametrize("way", WAYS)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, way):
    name, save, crs = WAYS[way]
    save(tmp_path / name)
    frame = read_vector(tmp_path / name, ReadOptions(crs=crs)).to_crs(4326)
    names, latitudes, longitudes, _ = zip(*PLACES, strict=True)
    assert texts(frame, find_column(frame, "name")) == list(names)
    assert list(frame.geometry.y) == approx(latitudes, abs=1e-7)
    assert list(frame.geometry.x) == approx(longitudes, abs=1e-7)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Їжакевича"),
        ("cp1251", "ТП-5"),
        ("cp1251", "School № 5"),
        ("cp866", "Школа номер пять"),
        ("latin-1", "Plaza de España"),
        ("latin-1", "Größe"),
        ("latin-1", "Pº Marañón"),
        ("cp1252", "L’Étang à l’Île"),
    ],
)
def test_a_code_page_is_recognised_and_the_guess_is_shown(read, encoding, name):
    frame, warnings = read(f"name;lat;lon\n{name};50°30';30,5\n", encoding)
    assert (frame["name"][2], frame.geometry[2].y) == (name, 50.5)
    assert "the text is taken as" in warnings


def test_another_code_page_must_be_named(read):
    text = "name,lat,lon\nひたちなか市,36.4,140.5\n"
    with pytest.raises(InputError, match=r"line 2.*`encoding`"):
        read(text, "shift_jis")
    assert read(text, "shift_jis", encoding="shift_jis")[0]["name"][2] == "ひたちなか市"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("X,north,30", "lat 'north' is not a number"),
        ("X,95,30", "latitude 95, longitude 30 is not on the globe"),
        ("X,,30", "one of lat and lon is empty"),
        ("X,50,4,30,5", "more cells than the 3 in the header"),
        ("X,50°75′,30", "lat '50°75′' is not degrees, minutes and seconds"),
        ("X,50.4.5,30", "lat '50.4.5' is not a number"),
        ("X,50N,30N", "both coordinates are latitudes"),
        ("X,50,8°30′O", "lon '8°30′O' has an O, which may be east or west"),
        ('"X,50,30\nY,51,31\n', "a quotation mark is never closed"),
    ],
)
def test_a_bad_row_is_named(read, row, cause):
    with pytest.raises(InputError, match=rf"list\.csv, row 4: {cause}"):
        read(CLEAN + row)


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ("50°27'36\"", 50.46),
        ("50º 27' 36,0'' N", 50.46),
        ("50:27:36", 50.46),
        ("50-27-36", 50.46),
        ("N 50° 27.6'", 50.46),
        ("50d27m36s", 50.46),
        ("50d 27m 36s S", -50.46),
        ("50 град 27 хв 36 сек пд.ш.", -50.46),
        ("−0° 30′", -0.5),
        ("122,25 W", -122.25),
    ],
)
def test_an_angle_is_read_as_typed(cell, degrees):
    assert parse_angle(cell)[0] == approx(degrees)


@pytest.mark.parametrize(
    "cell",
    [
        "37.5,-122.25",
        "(37.5, -122.25)",
        "37,5; -122,25",
        "37,5, -122,25",
        "37,5,-122,25",
        "37°30'N 122°15'00\"W",
        "N37 30 W122 15",
    ],
)
def test_two_coordinates_in_one_cell_are_parted(cell):
    assert [parse_angle(half)[0] for half in split_pair(cell)] == [37.5, -122.25]


@pytest.mark.parametrize(
    ("header", "unit", "cells", "expected"),
    [
        ("v", "m", ["12 m", "12,5м", "40 ft", "40'", "-"], [12, 12.5, 12.192, 12.192, math.nan]),
        ("Height (ft)", "m", ["100", "3 m"], [30.48, 3]),
        ("v", "dB", ["65 дБ", "65,5 дБА", "063.3", "70 dB(A)"], [65, 65.5, 63.3, 70]),
        ("v", "", ["1,234", "12", "1,234,567", "2 500 осіб"], [1234, 12, 1234567, 2500]),
        ("v", "", ["1,234", "0,5"], [1.234, 0.5]),
        ("v", "", ["$18,000.50", "18.000,50 €"], [18000.5, 18000.5]),
    ],
)
def test_numbers_may_carry_units_and_separators(read, header, unit, cells, expected):
    frame, _ = read(f"lat;lon;{header}\n" + "".join(f"50;30;{cell}\n" for cell in cells))
    assert list(numbers(frame, header, "list.csv", unit=unit)) == approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("unit", "cell"),
    [("m", "65 дБ"), ("dB", "65 dBC"), ("dB", "60-65"), ("dB", "<45"), ("m", "1,234")],
)
def test_a_number_that_may_mean_something_else_is_refused(read, unit, cell):
    frame, _ = read(f"lat;lon;v\n50;30;{cell}\n")
    with pytest.raises(InputError, match=f"row 2: v '{cell}'"):
        numbers(frame, "v", "list.csv", unit=unit)


def test_a_latitude_over_90_in_every_row_is_a_swap(read):
    frame, warnings = read("lat,lon\n-122.4,37.7\n-122.5,37.8\n")
    assert (frame.geometry[2].x, frame.geometry[2].y) == (-122.4, 37.7)
    assert "swapped" in warnings


def test_a_forgotten_minus_is_restored_and_zero_zero_is_no_position(read):
    frame, warnings = read("lat,lon\n37.7,-122.4\n37.71,122.41\n0,0\n37.72,-122.42\n37.73,-122.4\n")
    assert frame.geometry[3].x == -122.41
    assert frame.geometry[4] is None
    assert "put right: 3." in warnings


def test_metres_with_no_crs_ask_for_one_and_suggest_ukraines(read):
    with pytest.raises(InputError, match=r"`crs`.*EPSG:5564 .*EPSG:28406"):
        read("X,Y\n5592000,6324000\n")


def test_x_and_y_that_fit_both_ways_must_be_named(read):
    text = "X,Y\n5400000,5600000\n"
    with pytest.raises(InputError, match='if it is north, give x = "Y" and y = "X"'):
        read(text, crs="EPSG:5563")
    assert read(text, crs="EPSG:5563", x="Y", y="X")[0].geometry[2].x == 5_600_000


def test_degrees_under_a_projections_name_are_refused(read):
    with pytest.raises(InputError, match="do not fit WGS 84 / UTM zone 36N"):
        read(CLEAN, crs="EPSG:32636")


def test_a_sheet_is_chosen_by_name_and_a_far_corner_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for name, latitude in (("2023", 50), ("2024", 51)):
        sheet = book.create_sheet(name)
        sheet.append(["lat", "lon"])
        sheet.append([latitude, 30])
    book.save(path := tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"several layers \(2023, 2024\)"):
        read_vector(path)
    assert read_vector(path, ReadOptions(layer="2024")).geometry[2].y == 51
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(InputError, match=r"a\.xlsx: cannot be unpacked"):
        read_table(path)
    sheet["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(InputError, match="row 1048576: more than the limit of 1000 columns"):
        read_table(path)


@pytest.mark.parametrize(
    "text",
    [
        "lat,NS,lon,EW\n37.5,N,122.25,W\n",
        "lat_deg,lat_min,lat_dir,lon_deg,lon_min,lon_dir\n37,30,N,122,15,W\n",
        "lat_d,lat_m,lat_s,lon_d,lon_m,lon_s\n37,30,0,-122,15,0\n",
        'name,Location\nA,"1 Main St\n(37.5, -122.25)"\n',
        "name;WKT\nA;POINT (-122,25 37,5)\n",
        "name,note,WKT\nLong Beach,GPS,POINT (-122.25 37.5)\n",
        pytest.param(f"lat lon\n37.5{' ' * 200_000}-122.25\n", id="many spaces"),
        pytest.param(f"name,lat,lon\né {'a' * 200_000},37.5,-122.25\n", id="long word"),
    ],
)
def test_a_position_is_gathered_from_all_its_parts(read, text):
    (point,) = read(text, "latin-1")[0].geometry
    assert (point.x, point.y) == (-122.25, 37.5)


def test_a_row_of_units_holds_for_its_columns(read):
    frame, _ = read("lat,lon,height\ndeg,deg,ft\n37.5,-122.25,100\n")
    assert numbers(frame, find_column(frame, "height"), "list.csv", unit="m") == approx([30.48])


def test_a_datum_above_the_header_holds_for_its_columns(read):
    assert read("Назва;Координати СК-42;\n;широта;довгота\nА;50,4;30,5\n")[0].crs == "EPSG:4284"


def test_a_first_row_with_words_of_ours_is_no_header(tmp_path):
    (tmp_path / "a.csv").write_text("code,name\nnorth,North\n")
    assert list(read_table(tmp_path / "a.csv")["code"]) == ["north"]


def test_thousands_in_metres_are_read_or_refused(read):
    assert read('X,Y\n"324,000","5,592,000"\n', crs="EPSG:32636")[0].geometry[2].x == 324_000
    with pytest.raises(InputError, match="thousands comma"):
        read('X,Y\n"530,000","180,000"\n', crs="EPSG:27700")


def test_one_cell_that_fits_both_ways_is_refused(read):
    with pytest.raises(InputError, match="either number of coords may be the easting"):
        read("name,coords\nA,5600000 5400000\n", crs="EPSG:5563")


def test_swapped_rows_are_put_right_only_by_a_majority(read, tmp_path):
    right, wrong = "50.45,30.52\n", "30.53,50.46\n"
    assert read("lat,lon\n" + right * 5 + wrong * 3)[0].geometry.y.min() == 50.45
    read("lat,lon\n" + right + wrong)
    with pytest.raises(InputError, match=r"half of the rows.*row 3 against row 2"):
        Layer.read([tmp_path / "list.csv"], ReadOptions(), Notes())


def test_a_name_is_the_same_from_a_mac_and_dashes_and_a_signature_are_no_rows(read):
    frame, warnings = read("name,lat,lon\n,-,-\nКиі\u0308в\xa05,50.45,30.52\nНачальник,,Коваль\n")
    assert list(frame["name"]) == ["Київ 5"]
    assert "totals or notes: 4." in warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [("name,lat,lon\n", "no rows below"), ('"name,lat,lon"\n"A,50,30"\n', "all in one cell")],
)
def test_a_table_with_no_use_says_why(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
