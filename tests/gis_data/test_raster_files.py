import gzip
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import CRS
from pytest import approx

from gis_data import InputError
from gis_data.notes import Notes
from gis_data.options import ReadOptions
from gis_data.raster import describe_raster, is_raster
from tests.support.rasters import corner, geotiff, zipped

CELLS = np.array([[100, 200], [300, 400]], np.float32)
ASC = "ncols 2\nnrows 2\nxllcorner 30.5\nyllcorner 50.25\ncellsize 0.001\nNODATA_value -9999\n"
ASC += "1.5 2.5\n-9999 4.5\n"
VRT = """<VRTDataset rasterXSize="2" rasterYSize="2"><SRS>EPSG:32636</SRS>
<GeoTransform>500000,10,0,5590000,0,-10</GeoTransform>
<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>
<VRTRasterBand dataType="Byte" band="1"><SimpleSource><SourceFilename>{}</SourceFilename>
</SimpleSource></VRTRasterBand></VRTDataset>"""


def read(path, purpose="terrain", **options):
    notes = Notes()
    found = describe_raster(path, ReadOptions(purpose, **options), notes)
    return {**found, "span": (found["min"], found["max"]), "warnings": " ".join(notes.warnings)}


def refusal(path, **options):
    with pytest.raises(InputError) as error:
        read(path, **options)
    assert str(error.value).startswith(str(path)) and "uvaha-" not in str(error.value)
    return str(error.value)


@pytest.mark.parametrize(
    ("name", "crs", "count", "low", "high"),
    [  # by gdalinfo -stats
        ("N10W110.hgt.zip", None, 1201**2, 0, 9),
        ("asc_gz/dem.asc.gz", None, 514 * 383, -17.37, 77.5),
        ("pysheds_dem.tif", None, 359 * 367, 147, 298),
        ("float_raster_with_nodata.tif", None, 98, 0, 0.25),
        ("float_nan.tif", "EPSG:32636", 5, -1.88, 1.41),
        ("rotated.tif", "EPSG:32636", 150, 0, 149),
    ],
)
def test_awkward_files_are_read(shared_data, name, crs, count, low, high):
    found = read(shared_data / "formats" / name, crs=crs)
    assert (found["count"], *found["span"]) == approx((count, low, high))


def test_a_real_colour_picture_is_refused(shared_data):
    assert "colour picture" in refusal(shared_data / "formats/sochi-aster-colorized.tif")


def test_pictures_are_refused(tmp_path):
    grey = np.array([[90, 181], [181, 220]], np.uint8)
    palette = geotiff(tmp_path / "map.tif", grey)
    with rasterio.open(palette, "r+") as file:
        file.write_colormap(1, {90: (0, 128, 0, 255)})
    (photo := tmp_path / "photo.JPG").write_bytes(b"\xff\xd8")
    for path in (palette, photo, geotiff(tmp_path / "rgb.tif", [grey] * 3)):
        assert is_raster(path) and "colour picture" in refusal(path)
    assert "hillshade" in refusal(geotiff(tmp_path / "grey.tif", grey))
    assert read(tmp_path / "grey.tif", unit="m")["span"] == (90, 220)


@pytest.mark.parametrize("mark", [-9999, -32768, -999, 32767, -3.4e38, 3.4e38, np.inf])
@pytest.mark.parametrize("unit", ["m", "ft"])
def test_an_undeclared_void_is_no_height(tmp_path, mark, unit):
    found = read(geotiff(tmp_path / "t.tif", np.array([[0, mark]], np.float32)), unit=unit)
    assert (found["voids"], found["span"]) == (1, (0, 0))
    assert "taken as no data" in found["warnings"]


def test_heights_come_in_metres(tmp_path):
    def highest(**keys):
        return read(geotiff(tmp_path / "t.tif", CELLS, **keys))["max"]

    assert highest(scales=[0.1], offsets=[5]) == 45
    assert highest(units=["US survey foot"]) == approx(121.92, abs=0.001)
    assert highest(crs="EPSG:26910+6360") == approx(121.92, abs=0.001)
    assert highest(crs="EPSG:2227+5703") == 400


def test_a_doubtful_unit_is_asked_for(tmp_path):
    path = geotiff(tmp_path / "t.tif", CELLS, Affine(30, 0, 6e6, 0, -30, 2.1e6), "EPSG:2227")
    assert "`unit`" in refusal(path)
    assert read(path, unit="ft")["max"] == approx(121.92)
    assert read(path, "population")["total"] == 1000
    assert "`unit`" in refusal(geotiff(tmp_path / "alps.tif", CELLS * 35))


def test_a_missing_crs_is_mended_only_for_degrees(tmp_path):
    found = read(geotiff(tmp_path / "d.tif", CELLS, Affine(0.001, 0, 30, 0, -0.001, 50), None))
    assert found["bounds"] == [30, 49.998, 30.002, 50] and "WGS 84" in found["warnings"]
    assert "`crs`" in refusal(geotiff(tmp_path / "local.tif", CELLS, Affine.scale(5, -5), None))
    assert "`crs`" in refusal(geotiff(tmp_path / "wrong.tif", CELLS, crs="EPSG:4326"))
    assert read(tmp_path / "wrong.tif", crs="EPSG:32636")["bounds"][0] == approx(33, abs=1e-3)


@pytest.mark.parametrize(
    "prj",
    [
        CRS(32636).to_wkt("WKT1_ESRI"),
        "Projection UTM\nZone 36\nDatum WGS84\nZunits NO\nUnits METERS\nParameters\n",
    ],
)
def test_a_world_file_and_a_prj_place_a_plain_tiff(tmp_path, prj):
    path = geotiff(tmp_path / "T.TIF", CELLS, None, None)
    assert ".tfw" in refusal(path)
    (tmp_path / "T.TFW").write_text("10\n0\n0\n-10\n500005\n15\n")
    (tmp_path / "T.PRJ").write_text(prj)
    assert read(path)["bounds"][:2] == [33, 0]


def test_an_aux_xml_gives_the_crs_and_the_void(tmp_path):
    (tmp_path / "t.tif.aux.xml").write_text(
        f'<PAMDataset><SRS dataAxisToSRSAxisMapping="1,2">{CRS(32636).to_wkt()}</SRS>'
        '<PAMRasterBand band="1"><NoDataValue>400</NoDataValue></PAMRasterBand></PAMDataset>'
    )
    found = read(geotiff(tmp_path / "t.tif", CELLS, crs=None))
    assert (found["crs"], found["max"]) == ("EPSG:32636", 300)


@pytest.mark.parametrize(
    "data",
    [
        ASC.encode(),
        ASC.replace(".", ",").replace("\n", "\r\n").upper().encode("utf-8-sig"),
        ASC.replace(" ", "\t").encode("utf-16"),
        ASC.replace("corner 30.5", "center 30.5005").replace("-9999\n", "-9999\n\n").encode(),
    ],
)
def test_an_ascii_grid_is_read_however_it_was_saved(tmp_path, data):
    (path := tmp_path / "T.ASC.GZ").write_bytes(gzip.compress(data))
    found = read(path)
    assert (found["count"], found["span"]) == (3, (1.5, 4.5))
    assert found["bounds"] == [30.5, 50.25, 30.502, 50.252]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("4.5", "", "3 values where"),
        ("4.5", "4.5 6", "line 8: more than"),
        ("2.5", "2.5x", "line 7: '2.5x'"),
        ("ncols 2", "ncols 2000000000", "limit"),
        ("cellsize 0.001\n", "", "cellsize"),
    ],
)
def test_a_damaged_ascii_grid_is_refused(tmp_path, old, new, cause):
    (path := tmp_path / "t.asc").write_text(ASC.replace(old, new))
    assert cause in refusal(path)


def test_srtm_tiles_are_placed_by_name_however_they_are_packed(tmp_path):
    data = np.full((1201, 1201), 7, ">i2").tobytes()
    (first := tmp_path / "s01w002.hgt").write_bytes(data)
    (second := tmp_path / "S01W001.HGT.gz").write_bytes(gzip.compress(data))
    packed = zipped(tmp_path / "S01W002.SRTMGL3.hgt.zip", first)
    both = zipped(tmp_path / "all.ZIP", packed, second)
    assert read(packed)["bounds"] == approx([-2, -1, -1, 0], abs=5e-4)
    assert is_raster(both) and read(both)["bounds"] == approx([-2, -1, 0, 0], abs=5e-4)
    assert "N50E030.hgt" in refusal(first.rename(tmp_path / "terrain.hgt"))


def test_rasters_of_one_place_in_an_archive_need_a_choice(tmp_path):
    ground, roofs, count = (
        geotiff(tmp_path / f"a_{name}.tif", CELLS + extra)
        for extra, name in enumerate(["dtm", "dsm", "num"])
    )
    assert read(zipped(tmp_path / "aster.zip", count, ground))["max"] == 400
    path = zipped(tmp_path / "lidar.zip", ground, roofs)
    assert "`layer`" in refusal(path)
    assert [read(path, layer=layer)["max"] for layer in ("a_dtm", "*dsm.tif")] == [400, 401]


def test_a_preview_does_not_make_an_archive_a_raster(tmp_path):
    files = [tmp_path / "contours.shp", tmp_path / "preview.png"]
    for file in files:
        file.write_bytes(b"x")
    assert not is_raster(zipped(tmp_path / "a.zip", *files))
    both = zipped(tmp_path / "b.zip", *files, geotiff(tmp_path / "t.tif", CELLS))
    assert is_raster(both) and not is_raster(both, "contours")
    assert "contours.shp" in read(both)["warnings"]


def test_one_of_several_bands_is_chosen(tmp_path):
    path = geotiff(tmp_path / "t.tif", [CELLS, CELLS + 1], descriptions=["day", "night"])
    assert "(day, night)" in refusal(path)
    assert read(path, layer="night")["max"] == read(path, layer="2")["max"] == 401


@pytest.mark.parametrize("name", ["t.tif", "t.asc", "N50E030.hgt"])
def test_a_file_that_points_to_another_is_not_followed(tmp_path, name):
    (path := tmp_path / name).write_text(VRT.format(geotiff(tmp_path / "other.tif", CELLS)))
    assert "cannot be read" in refusal(path)
    assert "cannot be read" in refusal(zipped(tmp_path / "t.zip", path))


def test_a_sidecar_that_points_to_another_file_is_not_followed(tmp_path):
    other = geotiff(tmp_path / "other.tif", np.array([[0, 0], [0, 255]], np.uint8))
    path = geotiff(tmp_path / "t.tif", CELLS)
    for suffix in (".msk", ".ovr"):
        Path(f"{path}{suffix}").write_text(VRT.format(other))
    with rasterio.open(path) as file:
        assert np.count_nonzero(file.read_masks(1)) == 1  # GDAL would follow it
    assert read(path)["count"] == 4


@pytest.mark.parametrize("name", ["a!b.tif", "zip:a.zip!b.tif", "GTIFF_DIR:1:b.tif", "a?b#c.tif"])
def test_a_name_is_only_a_name(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    shutil.move(geotiff(tmp_path / "t.tif", CELLS), name)
    assert read(Path(name))["count"] == 4


def test_a_small_file_of_countless_cells_is_refused(tmp_path):
    size = {"width": 100_000, "height": 100_000, "count": 1, "dtype": "int16"}
    place = {"crs": "EPSG:32636", "transform": corner(cell_m=1)}
    rasterio.open(tmp_path / "t.tif", "w", sparse_ok=True, **size, **place).close()
    assert "limit of 1,000,000,000 cells" in refusal(tmp_path / "t.tif")


def test_a_download_that_was_cut_short_is_refused(tmp_path):
    path = geotiff(tmp_path / "t.tif", np.ones((200, 200), np.float32))
    path.write_bytes(path.read_bytes()[:80_000])
    assert "cut short" in refusal(path)
