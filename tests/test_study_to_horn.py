import geopandas as gpd
import shapely

from tests.support.waiting import wait_until


def test_a_planned_siren_sounds_in_its_region_and_the_next_one_stays_silent(uvaha, town, tmp_path):
    land = shapely.box(-500, -500, 4500, 500)
    study = town.write(
        area=town.vector("area.gpkg", [land]),
        population=town.vector("homes.gpkg", [(0, 0), (4000, 0)], count=[300, 200]),
    )
    regions = town.vector(
        "regions.gpkg",
        [land, shapely.box(-500, -500, 2000, 500), shapely.box(2000, -500, 4500, 500), land],
        code=["west", "west-village", "east", "all"],
        name=["West", "West village", "East", "All"],
        parent=["all", "west", "all", ""],
    )
    frame = gpd.read_file(town.folder / regions)
    frame.loc[0, "geometry"] = None  # a region may be only the sum of those below it
    frame.to_file(town.folder / regions)

    uvaha.run("plan", study, "--out", "plan")
    sirens = gpd.read_file(tmp_path / "plan" / "sirens.geojson")
    west, _ = sirens["name"][sirens.geometry.x.argsort()]
    uvaha.run("regions", "import", town.folder / regions)
    uvaha.run("fleet", "commission", "plan")
    uvaha.serve()
    for name in sirens["name"]:
        uvaha.run_unit(name)
    uvaha.wait_until_online()

    request = {"regions": ["west"], "signal": "attention-all", "mode": "live", "seconds": 120}
    activation = uvaha.api("POST", "/activations", request)
    wait_until(lambda: uvaha.counts(activation)["sounded"])
    assert uvaha.counts(activation)["total"] == 1
    assert uvaha.horns.sounding() == {west: "attention-all"}

    uvaha.run("stop", activation["id"])
    wait_until(lambda: not uvaha.horns.sounding())
    heard = [(event["unit"], event["event"]) for event in uvaha.horns.events()]
    assert heard == [(west, "sound_start"), (west, "sound_stop")]
