"""The habits of the programs that planners export from."""

import sqlite3
import struct
import zipfile
import zlib
from contextlib import closing

import geopandas as gpd
import pytest
import shapely

from gis_data.formats.surfaces import footprint
from gis_data.layer import Layer
from gis_data.notes import Notes
from gis_data.options import ReadOptions
from gis_data.vector import read_vector

HOUSE = shapely.box(6_324_000, 5_592_000, 6_324_020, 5_592_020)
PIN = "<Placemark><Point><coordinates>30.5,50.4</coordinates></Point></Placemark>"


def houses(count=1, **columns):
    return gpd.GeoDataFrame(columns, geometry=[HOUSE] * count, crs=5564)


def test_a_multipatch_gives_its_footprint():
    def triangle(*corners):
        return struct.pack("<BIII12d", 1, 1017, 1, 4, *corners, *corners[:3])

    roof, wall = triangle(0, 0, 9, 4, 0, 9, 0, 4, 9), triangle(0, 0, 0, 4, 0, 0, 0, 0, 9)
    assert footprint(struct.pack("<BII", 1, 1016, 2) + roof + wall).area == 8
    assert footprint(None) is None


def test_repeats_are_found_beside_a_binary_column(tmp_path):
    houses(2).to_file(path := tmp_path / "a.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("ALTER TABLE a ADD photo BLOB DEFAULT x'00ff'")
    assert len(Layer.read([path], ReadOptions(), Notes()).shapes) == 1


def test_sirens_in_one_multipoint_are_not_lost_unseen(tmp_path):
    (path := tmp_path / "a.csv").write_text('name,WKT\nA,"MULTIPOINT (30.5 50.4, 30.6 50.4)"')
    Layer.read([path], ReadOptions("sirens"), notes := Notes())
    assert "of which only one is used: 2." in notes.warnings[-1]


@pytest.mark.parametrize(
    "name", ["Дім".encode(), "Дім".encode("cp1251"), rb"\U+0414\U+0456\U+043C"]
)
def test_a_drawings_cyrillic_layer_is_found(tmp_path, name):
    pairs = b"0 SECTION 2 HEADER 9 $DWGCODEPAGE 3 ANSI_1251 0 ENDSEC 0 SECTION 2 ENTITIES "
    pairs += b"0 POINT 8 %s 10 6324000 20 5592000 0 ENDSEC 0 EOF " % name
    (path := tmp_path / "a.dxf").write_bytes(pairs.replace(b" ", b"\n"))
    assert len(read_vector(path, ReadOptions(layer="Дім", crs="EPSG:5564"))) == 1


def test_mapinfo_that_lost_its_datum_is_doubted(tmp_path):
    houses(id=[1]).to_file(path := tmp_path / "a.tab", driver="MapInfo File")
    read_vector(path, notes=(notes := Notes()))
    assert "its datum is not known" in notes.warnings[0]


def test_links_and_metadata_in_an_archive_are_passed_over(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", "<kml><NetworkLink/></kml>")
        archive.writestr("about.json", "{}")
        archive.writestr("layers/a.kml", f'<kml xsi:schemaLocation="a b">{PIN}</kml>')
    assert read_vector(path).geometry[1].x == 30.5


def test_a_members_unicode_name_overrules_its_plain_one(tmp_path):
    member, name = zipfile.ZipInfo("layers/.kml"), "layers/Сирени.kml".encode()
    checksum = zlib.crc32(member.filename.encode())
    member.extra = struct.pack("<2sHBI", b"up", 5 + len(name), 1, checksum) + name
    with zipfile.ZipFile(path := tmp_path / "a.kmz", "w") as archive:
        archive.writestr(member, f"<kml>{PIN}</kml>")
    assert read_vector(path).attrs["layer"] == "Сирени"
