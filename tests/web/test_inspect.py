from pytest import approx

from tests.support.lists import WAYS


def test_it_shows_what_was_read_and_what_was_guessed(uvaha, tmp_path):
    name, save, _ = WAYS["cp1251"]
    save(tmp_path / name)
    found = uvaha.json("inspect", tmp_path / name, "--as", "noise")
    assert (found["count"], found["column"], found["max"]) == (4, "Шум", 71)
    assert found["bounds"] == [30.515, 50.4475, 30.525, 50.455]
    assert "cp1251" in found["warnings"][0]
    assert "Школа № 5" in uvaha.run("inspect", tmp_path / name).stdout


def test_a_table_with_no_places_is_shown_but_is_no_layer(uvaha, shared_data):
    table = shared_data / "formats/dbf_shiftjis_cpg/shiftjis.dbf"
    assert uvaha.json("inspect", table)["first_rows"] == [{"NAME": "カタカナひらがな"}]
    assert "`positions`" in uvaha.run("inspect", table, "--as", "places", expect=2).stderr


def test_terrain_is_described_and_a_picture_is_refused(uvaha, shared_data):
    found = uvaha.json("inspect", shared_data / "formats/N10W110.hgt.zip", "--as", "terrain")
    assert found["bounds"] == approx([-110, 10, -109, 11], abs=0.001)
    picture = shared_data / "formats/sochi-aster-colorized.tif"
    assert "picture" in uvaha.run("inspect", picture, "--as", "terrain", expect=2).stderr
