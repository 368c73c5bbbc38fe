import geopandas as gpd
import pytest

from gis_data import InputError
from gis_data.vector import read_vector

CLEAN = "name,lat,lon\nШкола,50.45,30.52\nДепо,50.5,30.6\n"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "Список;;\n\nname;LAT;Lon\nШкола ;50,45;30,52\n;;\nДепо;50,5;30,6".encode(),
        b"name,geometry\n" + "Школа,POINT (30.52 50.45)\nДепо,POINT (30.6 50.5)".encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "list.csv").write_bytes(data)
    frame = read_vector(tmp_path / "list.csv")
    found = list(zip(frame["name"], frame.geometry.x, frame.geometry.y, strict=True))
    assert found == [("Школа", 30.52, 50.45), ("Депо", 30.6, 50.5)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("X,north,30", "lat 'north' is not a number"),
        ("X,95,30", "lat '95' is not between -90 and 90"),
        ("X,,30", "one of lat and lon is empty"),
        ("X,50,4,30,5", "more cells than the 3 in the header"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    (tmp_path / "list.csv").write_text(CLEAN + row, encoding="utf-8")
    with pytest.raises(InputError, match=rf"list\.csv, row 4: {cause}"):
        read_vector(tmp_path / "list.csv")


def test_a_file_with_several_layers_is_not_guessed_at(tmp_path):
    spot = gpd.GeoDataFrame(geometry=gpd.points_from_xy([30], [50]), crs=4326)
    for layer in ("trees", "houses"):
        spot.to_file(tmp_path / "town.gpkg", layer=layer)
    with pytest.raises(InputError, match=r"town\.gpkg: it has several layers \(trees, houses\)"):
        read_vector(tmp_path / "town.gpkg")
