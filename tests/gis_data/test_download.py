import gzip
import os

import pytest

from gis_data.download import copernicus, overpass
from gis_data.download.copernicus import Tile
from gis_data.download.fetch import Downloader, DownloadError
from gis_data.errors import InputError
from tests.support.services import Answer, Services, busy, osm_xml, tile, village

BOX = (30.49, 50.39, 30.51, 50.41)
KYIV = Tile(50, 30)
WHOLE = osm_xml(village(30.5, 50.4))


@pytest.fixture
def services(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Services() as services:
        services.tiles, services.things = ["N50_00_E030_00"], village(30.5, 50.4)
        yield services


@pytest.fixture
def said():
    return []


@pytest.fixture
def downloader(tmp_path, said):
    return Downloader(tmp_path / "cache", said.append, waits_s=(0, 0))


@pytest.fixture
def extract(services, downloader):
    return lambda: overpass.fetch_extract(overpass.query(BOX), services.overpass_url, downloader)


@pytest.fixture
def terrain(services, downloader):
    return lambda *tiles: copernicus.fetch_tiles(list(tiles), services.terrain_url, downloader)


@pytest.mark.parametrize(
    ("bounds", "labels"),
    [
        ((-171.9, -13.9, -171.8, -13.8), ["S14W172"]),
        ((-0.1, -0.1, 0.1, 0.1), ["S01W001", "S01E000", "N00W001", "N00E000"]),
        ((7, 43, 8, 44), ["N43E007"]),
    ],
)
def test_tiles_are_named_for_their_south_west_corner(bounds, labels):
    assert [tile.label for tile in copernicus.tiles_over(bounds)] == labels


def test_only_listed_tiles_are_fetched_and_only_once(services, terrain):
    services.tiles = ["S14_00_W172_00"]
    for _ in range(2):
        assert list(terrain(Tile(-14, -172), Tile(-13, -172))) == [Tile(-14, -172)]
    assert services.asked == ["list", "tile"]


def test_a_listed_tile_that_is_missing_is_not_taken_for_the_sea(services, terrain):
    services.faults["tile"] = [Answer(404)]
    with pytest.raises(DownloadError, match=r"N50E030: 127\.0\.0\.1 answered 404.*--terrain"):
        terrain(KYIV)
    assert services.asked == ["list", "tile"]


def test_a_tile_of_another_place_is_refused(services, terrain):
    services.faults["tile"] = [Answer(body=tile(49, 30))]
    with pytest.raises(DownloadError, match="another place"):
        terrain(KYIV)


@pytest.mark.parametrize("sized", [True, False])
def test_terrain_that_is_cut_short_or_is_a_web_page_is_fetched_again(services, terrain, sized):
    page = Answer(body=b"<html>Sign in to this network</html>")
    names = b"Copernicus_DSM_COG_10_N49_00_E030_00_DEM\r\n" * 2
    services.faults["list"] = [page, Answer(body=names, keep=0.9, sized=sized)]
    services.faults["tile"] = [page, Answer(body=tile(50, 30), keep=0.9, sized=sized)]
    assert terrain(KYIV)[KYIV].read_bytes() == tile(50, 30)


def test_the_query_takes_what_a_study_uses_and_nothing_else(extract):
    text = gzip.decompress(extract().read_bytes()).decode()
    assert text.count('k="building"') == 12 and "bench" not in text
    assert all(word in text for word in ("forest", "water", "mast", "siren"))


@pytest.mark.parametrize(
    "fault",
    [
        busy(429),
        busy(504, retry_after="soon"),
        busy(503, retry_after="Wed, 21 Oct 2015 07:28:00 GMT"),
        Answer(body=WHOLE, keep=0.5),
        Answer(body=WHOLE, keep=0.99, sized=False),
        Answer(body=b"<html><p>runtime error: open64: too busy</p></html>"),
        Answer(body=osm_xml([], "runtime error: open64: Dispatcher_Client::timeout")),
        Answer(body=b"not gzip", headers={"Content-Encoding": "gzip"}),
        Answer(),
    ],
)
def test_a_passing_fault_is_retried_and_never_cached(services, downloader, extract, fault):
    services.faults["osm"] = [fault] * 5
    with pytest.raises(DownloadError, match=r"3 attempts.*--osm"):
        extract()
    assert not list(downloader.cache.iterdir())
    assert b"siren" in gzip.decompress(extract().read_bytes())


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (Answer(body=osm_xml(village(30.5, 50.4), "runtime error: Query timed out")), "timed out"),
        (Answer(body=osm_xml([], "runtime error: Query ran out of memory")), "out of memory"),
        (Answer(400), "400 Bad Request"),
        (busy(retry_after="3600"), "wait 60 min"),
    ],
)
def test_a_lasting_fault_is_not_retried(services, downloader, extract, fault, message):
    services.faults["osm"] = [fault]
    with pytest.raises(DownloadError, match=message):
        extract()
    assert services.asked == ["osm"] and not list(downloader.cache.iterdir())


def test_the_wait_grows_unless_the_server_names_one(services, tmp_path, monkeypatch):
    waits_s = []
    monkeypatch.setattr("gis_data.download.fetch.time.sleep", waits_s.append)
    services.faults["osm"] = [Answer(504), Answer(429), busy(retry_after="7"), Answer(504)]
    overpass.fetch_extract(overpass.query(BOX), services.overpass_url, Downloader(tmp_path, print))
    assert waits_s == [2, 30, 7, 60]


def test_the_size_limit_counts_unpacked_bytes(downloader, extract, monkeypatch):
    monkeypatch.setattr(overpass, "MAX_BYTES", 2000)
    with pytest.raises(DownloadError, match="larger than the limit"):
        extract()
    assert not list(downloader.cache.iterdir())


def test_an_old_copy_is_renewed_but_serves_when_that_fails(services, extract, said):
    path = extract()
    os.utime(path, (0, 0))
    services.faults["osm"] = [busy()] * 3
    assert extract() == path and "days old" in said[-1]
    assert extract().stat().st_mtime > 0


def test_a_spoilt_copy_is_replaced(services, extract):
    extract().write_bytes(b"")
    assert b"siren" in gzip.decompress(extract().read_bytes())


def test_too_large_an_area_is_refused():
    with pytest.raises(InputError, match=r"km².*--osm"):
        overpass.query((30, 50, 31, 51))
    with pytest.raises(InputError, match="144 terrain tiles"):
        copernicus.tiles_over((22, 44, 40, 52))


def test_a_setting_that_is_no_address_is_refused(downloader):
    with pytest.raises(DownloadError, match="address cannot be used"):
        copernicus.fetch_tiles([KYIV], "/a/folder", downloader)
