import gzip
import http.server
import json
import sqlite3
import threading
import zipfile
from pathlib import Path

import geopandas as gpd
import pytest
import shapely
from pytest import approx

from gis_data import InputError, packing, vector
from gis_data.layer import Layer
from gis_data.notes import Notes
from gis_data.options import ReadOptions
from gis_data.table import read_table
from gis_data.vector import read_vector

HOUSES = gpd.GeoDataFrame(
    {"name": ["Школа", "Депо"], "height": [12.5, 6]},
    geometry=[shapely.box(30.52, 50.45, 30.521, 50.451), shapely.box(30.53, 50.46, 30.531, 50.461)],
    crs=4326,
)


def read(path, purpose="buildings", **options):
    notes = Notes()
    return read_vector(path, ReadOptions(purpose, **options), notes), " ".join(notes.warnings)


def zipped(target, files, base):
    with zipfile.ZipFile(target, "w") as archive:
        for file in files:
            archive.write(file, Path("тека") / file.relative_to(base))
        archive.writestr("__MACOSX/._a.shp", "junk")
        archive.writestr("readme.txt", "Please read this.")
    return target


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("pack", [False, True])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.gpkg", {}),
        ("a.geojson", {}),
        ("a.shp", {}),
        ("a.shp", {"encoding": "cp1251"}),
        ("a.kml", {"driver": "LIBKML"}),
        ("a.fgb", {"SPATIAL_INDEX": "NO"}),
        ("a.tab", {"driver": "MapInfo File"}),
        ("a.mif", {"driver": "MapInfo File"}),
        ("a.gdb", {"driver": "OpenFileGDB"}),
    ],
)
def test_what_gdal_wrote_is_read_back(tmp_path, name, options, pack):
    (folder := tmp_path / "made").mkdir()
    HOUSES.to_file(folder / name, **options)
    path = folder.rename(tmp_path / "odd!name; #1?") / name
    if pack:
        path = zipped(tmp_path / "a.zip", path.parent.rglob("*"), path.parent)
    frame, _ = read(path)
    assert list(frame["name"]) == ["Школа", "Депо"]
    assert [float(cell) for cell in frame["height"]] == [12.5, 6]
    assert frame.to_crs(4326).total_bounds == approx(HOUSES.total_bounds, abs=2e-6)


@pytest.mark.parametrize("claim", [None, "UTF-8", "ANSI 1251"])
def test_a_shapefile_with_parts_missing_or_wrong_is_read(tmp_path, claim):
    HOUSES.rename(columns={"name": "назва"}).to_file(tmp_path / "a.shp", encoding="cp1251")
    for suffix in ("cpg", "shx", "prj"):
        (tmp_path / f"a.{suffix}").unlink()
    (tmp_path / "a.dbf").rename(tmp_path / "A.DBF")
    if claim:
        (tmp_path / "a.cpg").write_text(claim)
    frame, warnings = read(tmp_path / "a.shp")
    assert list(frame["назва"]) == ["Школа", "Депо"]
    assert "degrees in WGS 84 are assumed" in warnings
    assert not (tmp_path / "a.shx").exists()


def test_pulkovo_is_shifted_as_its_published_parameters_say(tmp_path):
    # GOST R 51794-2008 (EPSG:15865) moves Kyiv about 6.2″ west and 0.6″ south.
    gpd.GeoDataFrame(geometry=[shapely.Point(30.5, 50.4)], crs=4284).to_file(tmp_path / "a.shp")
    spot = read(tmp_path / "a.shp", "sirens")[0].to_crs(4326).geometry[1]
    assert [(spot.x - 30.5) * 3600, (spot.y - 50.4) * 3600] == approx([-6.2, -0.6], abs=0.15)


def test_a_drawing_needs_its_crs_and_its_closed_lines_are_footprints(tmp_path):
    rings = HOUSES.to_crs(5564).boundary
    gpd.GeoDataFrame({"Layer": ["Будівлі", "Roads"]}, geometry=rings).to_file(tmp_path / "a.dxf")
    with pytest.raises(InputError, match=r"does not say its coordinate system.*EPSG:5564"):
        read(tmp_path / "a.dxf", layer="Roads")
    frame, _ = read(tmp_path / "a.dxf", crs="EPSG:5564", layer="roads")
    assert list(frame.area) == approx([HOUSES.to_crs(5564).area[1]])


def test_a_layer_is_picked_by_its_name_or_shape_and_else_asked_for(tmp_path):
    path = tmp_path / "town.gpkg"
    for layer, rows in (("lakes", [0]), ("Будівлі", [0, 1])):
        HOUSES.iloc[rows].to_file(path, layer=layer)
    HOUSES.set_geometry(HOUSES.representative_point()).iloc[[1]].to_file(path, layer="poles")
    assert len(read(path)[0]) == 2
    assert "poles is used" in read(path, "sirens")[1]
    with pytest.raises(InputError, match=r"several layers \(lakes, Будівлі, poles\).*`layer`"):
        read(path, "exclude")
    assert len(read(path, "exclude", layer="*")[0]) == 3
    assert list(read(path, where=(("NAME", "депо"),))[0].index) == [2]


OSM = """<?xml version="1.0"?><osm version="0.6">
<relation id="1"><member type="way" ref="2" role="outer"/><member type="way" ref="3" role="inner"/>
 <tag k="type" v="multipolygon"/><tag k="building" v="yes"/><tag k="height" v="40'"/></relation>
<way id="-1">{a}<tag k="building" v="house"/><tag k="building:levels" v="5"/></way>
<way id="2">{b}</way><way id="3">{c}</way>
<way id="4">{a}<tag k="building" v="no"/><tag k="landuse" v="forest"/></way>
<way id="5" action="delete">{b}<tag k="building" v="yes"/></way>
<way id="6">{cut}<tag k="building" v="yes"/></way>
<way id="7">{b}<tag k="natural" v="water"/><tag k="height" v="tall"/></way>
<way id="8">{c}<tag k="man_made" v="water_tower"/></way>
<way id="9">{a}<tag k="boundary" v="administrative"/><tag k="name" v="Село"/></way>
<way id="10">{b}<tag k="boundary" v="administrative"/><tag k="name" v="Місто"/></way>
<node id="99" lat="50" lon="30"><tag k="emergency" v="siren"/><tag k="name" v="Один"/></node>
{nodes}</osm>"""


def overpass_extract():
    """Relations first and nodes last, with an editor's unsaved and deleted ways."""
    squares = {"a": (30.01, 0.001), "b": (30.02, 0.003), "c": (30.021, 0.001)}
    nodes, rings = [], {}
    for key, (west, size) in squares.items():
        south = 50 + west - 30
        corners = shapely.box(west, south, west + size, south + size).exterior.coords[:4]
        ids = [len(nodes) + n for n in (1, 2, 3, 4, 1)]
        nodes += [
            f'<node id="{n}" lat="{y:.7f}" lon="{x:.7f}"/>'
            for n, (x, y) in zip(ids, corners, strict=False)
        ]
        rings[key] = "".join(f'<nd ref="{n}"/>' for n in ids)
    cut = "".join(f'<nd ref="{n}"/>' for n in (1, 2, 777, 1))
    return OSM.format(**rings, cut=cut, nodes="".join(nodes)).encode()


def test_an_extract_gives_each_layer_its_own_features(tmp_path):
    (path := tmp_path / "a.osm.gz").write_bytes(gzip.compress(overpass_extract()))
    houses, warnings = read(path)
    houses = houses.sort_values("id")
    assert list(shapely.area(houses.geometry.to_numpy())) == approx([8e-6, 1e-6])
    assert (houses["height"].iloc[0], houses["storeys"].iloc[1]) == approx((12.192, 5))
    assert "left out 1 buildings" in warnings
    found = {
        key: list(read(path, key)[0]["id"]) for key in ("forest", "exclude", "sites", "sirens")
    }
    assert found == {
        "forest": ["way/4"], "exclude": ["way/7"], "sites": ["way/8"], "sirens": ["node/99"],
    }  # fmt: skip
    assert len(read(path, within=(30.015, 50, 31, 51))[0]) == 1


def test_a_study_takes_one_boundary_of_an_extract_and_counts_storeys(town):
    (town.folder / "a.osm").write_bytes(overpass_extract())
    with pytest.raises(InputError, match=r"several boundaries \(Село, Місто\).*where"):
        town.load(area="a.osm")
    study = town.load(area={"path": "a.osm", "where": {"name": "Місто"}}, buildings="a.osm")
    assert study.area.area == approx(0.003 * 111_229 * 0.003 * 71_665, rel=0.01)
    assert sorted(study.buildings.heights_m) == approx([12.192, 15])


# Counts and bounds are those that GDAL's ogrinfo prints, or the data's own notes.
@pytest.mark.parametrize(
    ("name", "options", "count", "bounds"),
    [
        ("formats/blue_hills.gpx", {}, 46, (-71.12363, 42.20442, -71.07502, 42.227122)),
        ("formats/blue_hills.gpx", {"layer": "tracks"}, 3, None),
        ("formats/google_sample.kml", {"layer": "Paths"}, 6, None),
        ("formats/google_sample.kml", {"layer": "Placemarks"}, 3, (-122.085767, 37.421569)),
        ("formats/curvepolygon.gpkg", {}, 1, (-128.968033, 51.414349, -122.033173, 55.36441)),
        ("formats/line_zm.gpkg", {}, 1, (-123.2108, 48.986149, -95.035294, 49.014771)),
        ("formats/layer-lon-lat.csv", {}, 1, (1, 2, 1, 2)),
        ("formats/layer-lon-lat.xlsx", {}, 1, (1, 2, 1, 2)),
        ("formats/mapinfo_mif/ps_cant_31.MIF", {}, 44, (0.449114, 42.691957, 2.048339, 43.918612)),
        ("formats/mixed-feature-geom.geojson", {}, 4, (0, 0, 1, 1)),
        ("formats/null-geom.geojson", {}, 1, (0, 0, 0, 0)),
        ("formats/pointz.geojson", {}, 4, (-1, -1, 1, 1)),
        ("formats/self-intersection.geojson", {}, 1, (0, 0, 3, 3)),
        ("formats/no_prj/trin_inca_pl03.shp", {}, 2, (-87.09465, 5.499074, -79.01339, 10.11906)),
        ("formats/polylines.dxf", {"crs": "EPSG:3857"}, 12, None),
        ("formats/shapefile-point-win1251.zip", {}, 1, None),
        ("formats/testopenfilegdb.gdb.zip", {"layer": "several_polygons"}, 9, None),
        ("formats/two-layers.zip", {"layer": "layer2", "crs": "EPSG:3857"}, 2, None),
        ("formats/two-layers.zip", {}, 2, None),
        ("sirens/oahu_sirens.csv", {}, 177, None),
        ("sirens/sarpy_county_Outdoor_Warning_Sirens.geojson", {}, 69, None),
        ("areas/monaco_riviera/monaco.osm.pbf", {"layer": "buildings"}, 23_327, None),
        ("areas/north_bayreuth/north-bayreuth.osm.gz", {"layer": "buildings"}, 4_267, None),
    ],
)
def test_other_peoples_files_are_read(shared_data, name, options, count, bounds):
    layer = Layer.read([shared_data / name], ReadOptions("sirens", **options), Notes())
    shapes = layer.to_crs(4326).shapes
    assert len(shapes) == count
    assert shapely.is_valid(shapes).all()
    if bounds:
        assert shapely.total_bounds(shapes)[: len(bounds)] == approx(bounds, abs=2e-5)


def test_an_unnamed_datum_is_found_by_its_ellipsoid(shared_data):
    frame, warnings = read(shared_data / "formats/mapinfo_tab/PacoursIKA2.TAB", "sirens")
    lambert_ii = frame.set_crs(27572, allow_override=True)
    assert frame.to_crs(4326).total_bounds == approx(lambert_ii.to_crs(4326).total_bounds, abs=1e-6)
    assert "NTF (Paris)" in warnings


def test_other_peoples_code_pages_are_read(shared_data):
    folder = shared_data / "formats"
    assert read_table(folder / "shapefile-point-win1251.zip")["unicode"][1].startswith("Значимость")
    assert read_table(folder / "dbf_shiftjis_cpg/shiftjis.dbf")["NAME"][1] == "カタカナひらがな"
    unmarked = read_table(folder / "shiftjis_no_cpg.dbf", ReadOptions(encoding="shift_jis"))
    assert unmarked["NAME"][1] == "ひたちなか市"


def test_madrids_stations_agree_in_two_systems_and_place_their_readings(shared_data):
    stations = shared_data / "noise/EstacionesMedidaOriginal.csv"
    degrees, metres = read(stations, "sites")[0], read(stations, "sites", crs="EPSG:25830")[0]
    assert degrees.to_crs(25830).distance(metres).max() < 2
    typed = read(stations, "sites", x="Longitud_gms", y="Latitud_gms")[0].geometry[2]
    assert (typed.x, typed.y) == approx((-3.69083333333333, 40.4233333333333))
    readings = read(shared_data / "noise/RuidoDiario2021Original.csv", "noise", positions=stations)[
        0
    ]
    assert (readings.geometry[3].x, readings["LAEQ"][3]) == (-3.6914896, "066.0")


@pytest.fixture
def witness():
    """A server of our own on loopback, and what it was asked for."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}/a", asked
        server.shutdown()


@pytest.mark.parametrize("start", ["", "0\nSECTION\n", "!table\n", "Version 300\n"])
@pytest.mark.parametrize(
    "suffix",
    ["vrt", "geojson", "kml", "gpx", "shp", "gpkg", "dxf", "tab", "mif", "osm", "dbf", "fgb"],
)
def test_a_file_that_points_at_another_is_refused_under_any_name(tmp_path, suffix, start):
    HOUSES.to_file(tmp_path / "private.gpkg", layer="a")
    (path := tmp_path / f"a.{suffix}").write_text(
        f'{start}<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{tmp_path}/private.gpkg'
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(InputError, match=rf"a\.{suffix}: "):
        read(path)


def test_no_link_is_followed(tmp_path, witness):
    url, asked = witness
    linked = json.loads(HOUSES.to_json()) | {"crs": {"type": "link", "properties": {"href": url}}}
    (tmp_path / "a.geojson").write_text(json.dumps(linked))
    (tmp_path / "a.kml").write_text(
        f"<kml><NetworkLink><Link><href>{url}</href></Link></NetworkLink></kml>"
    )
    (tmp_path / "a.gpx").write_text(f'<!DOCTYPE gpx [<!ENTITY a SYSTEM "{url}">]><gpx>&a;</gpx>')
    for path in [*tmp_path.iterdir(), Path(f"/vsicurl/{url}.shp"), Path(f"{url}.osm.pbf")]:
        with pytest.raises(InputError):
            read(path)
    assert len(read(tmp_path / "a.geojson", crs="EPSG:4326")[0]) == 2
    assert asked == []


def test_a_geopackages_view_is_not_run(tmp_path):
    HOUSES.to_file(path := tmp_path / "a.gpkg", layer="houses")
    with sqlite3.connect(path) as database:
        database.executescript(
            "ALTER TABLE houses RENAME TO kept; CREATE VIEW houses AS WITH RECURSIVE n(i) AS "
            "(SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3) SELECT kept.* FROM kept, n;"
        )
    with pytest.raises(InputError, match="no layer 'houses'"):
        read(path, layer="houses")


@pytest.mark.parametrize("name", ["../a.csv", "/tmp/a.csv", "b\\..\\..\\a.csv", "C:/a.csv"])
def test_a_path_that_leaves_its_archive_is_refused(tmp_path, name):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), "lat,lon\n50,30\n")
    with pytest.raises(InputError, match="points outside the archive"):
        read(tmp_path / "a.zip")


def test_limits_are_named(tmp_path, monkeypatch):
    HOUSES.to_file(tmp_path / "a.geojson")
    (tmp_path / "a.geojson.gz").write_bytes(gzip.compress((tmp_path / "a.geojson").read_bytes()))
    zipped(tmp_path / "a.zip", [tmp_path / "a.geojson"], tmp_path)
    (tmp_path / "deep.json").write_text("[" * 100_000)
    with (tmp_path / "huge.gpkg").open("wb") as file:
        file.truncate(2_000_000_001)
    monkeypatch.setattr(packing, "MAX_UNPACKED_BYTES", 100)
    monkeypatch.setattr(vector, "MAX_VERTICES", 9)
    causes = {
        "a.geojson": "limit of 9 vertices",
        "a.geojson.gz": "unpacks to more than the limit",
        "a.zip": "unpacks to more than the limit",
        "deep.json": "nested too deeply",
        "huge.gpkg": "larger than the limit of 2,000,000,000 bytes",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read(tmp_path / name)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.shp", "a.kml", "a.dxf"])
def test_a_file_cut_short_is_refused_without_a_temporary_path(tmp_path, name):
    (HOUSES[["geometry"]] if name == "a.dxf" else HOUSES).to_file(
        path := tmp_path / name, driver="KML" if name == "a.kml" else None
    )
    path.write_bytes(path.read_bytes()[: -60 if name == "a.shp" else path.stat().st_size // 2])
    with pytest.raises(InputError, match=name) as error:
        read(path, crs="EPSG:4326")
    assert "uvaha-" not in str(error.value)
