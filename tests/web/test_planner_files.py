"""Files that are sent to a study, and a plan's stored states."""

import shutil

import pytest

import planning
from gis_data import InputError
from tests.support.studies import toml
from web.pages.uploads import safe_name
from web.planner.folders import UNDO_STEPS, PlanFolder, StudyFolder
from web.planner.work import layers


@pytest.fixture
def folder(tmp_path):
    folder = StudyFolder(tmp_path / "study")
    folder.write({"name": "Sent"})
    return folder


def send(folder, paths):
    names = [shutil.copy(path, folder.path).rpartition("/")[2] for path in paths]
    return layers.adopt(folder, names)


def uses(folder):
    return {k: v["path"] for k, v in folder.read().items() if isinstance(v, dict) and "path" in v}


@pytest.mark.parametrize(
    ("town", "expected"),
    [
        (
            "lorient",
            {"buildings": "buildings.shp", "terrain": "dem.geojson", "ground": "ground_type.shp"},
        ),
        ("nantes", {"buildings": "buildings.geojson", "noise": "noise.geojson"}),
        (
            "san_francisco",
            {
                "buildings": "buildings.gpkg",
                "terrain": "sf-elevation.tif",
                "population": "sftracts_wpop.shp",
                "sirens": "sirens.csv",
            },
        ),
    ],
)
def test_real_files_find_the_places_that_their_own_studies_give_them(
    folder, shared_data, town, expected
):
    send(folder, [p for p in (shared_data / "areas" / town).iterdir() if p.suffix != ".toml"])
    assert uses(folder) == {key: [name] for key, name in expected.items()}


def test_a_sent_study_file_can_name_only_what_was_sent_with_it(folder, town):
    area, secret = (
        town.folder / town.square(300),
        town.folder / town.vector("secret.gpkg", [(0, 0)]),
    )
    keys = {
        "area": f"C:\\maps\\{area.name.upper()}",
        "sirens": str(secret),
        "sites": {"path": "../town/secret.gpkg", "positions": str(secret)},
        "places": ["/etc/passwd"],
    }
    (town.folder / "sent.toml").write_text("\n".join(f"{k} = {toml(v)}" for k, v in keys.items()))
    warnings = send(folder, [area, town.folder / "sent.toml"])
    assert len(warnings) == 4 and uses(folder) == {"area": [area.name]}
    study = planning.load_study(folder.file)
    assert (study.sirens, study.sites, study.area.area) == ((), (), pytest.approx(610**2))


def test_a_study_file_changes_only_the_settings_that_it_has(folder, town):
    send(folder, [town.folder / town.square(300)])
    (town.folder / "finer.toml").write_text("cell_m = 5")
    send(folder, [town.folder / "finer.toml"])
    assert (folder.read()["cell_m"], uses(folder)) == (5, {"area": ["area.gpkg"]})


def test_a_packed_grid_keeps_its_prj_as_a_part(folder, shared_data):
    send(folder, sorted((shared_data / "formats/asc_gz").iterdir()))
    assert [name.endswith(".gz") for name in uses(folder)["terrain"]] == [True]


def test_a_bad_study_file_is_refused_by_name_and_changes_nothing(folder, tmp_path):
    (tmp_path / "mine.toml").write_text("cell_size = 10")
    with pytest.raises(InputError, match=r"mine\.toml: unknown key 'cell_size'"):
        send(folder, [tmp_path / "mine.toml"])
    assert folder.read() == {"format_version": 1, "name": "Sent"}


@pytest.mark.parametrize("name", ["../../keys.json", "C:\\x\\.lock", "..", "a\0b\n.csv", "я" * 300])
def test_a_files_name_stays_in_its_folder(name, tmp_path):
    (tmp_path / safe_name(name)).touch()
    [made] = tmp_path.iterdir()
    assert not made.name.startswith(".")


def test_a_plan_keeps_its_study_as_it_was(folder, tmp_path):
    plan = PlanFolder(tmp_path / "plan")
    plan.start(folder, [])
    assert plan.study.signature() == folder.signature()
    with folder.editing() as settings:
        settings["cell_m"] = 50
    assert "cell_m" not in plan.study.read() and plan.study.signature() != folder.signature()


def test_undoing_goes_back_a_hundred_steps_and_a_new_step_ends_redoing(folder, tmp_path):
    plan = PlanFolder(tmp_path / "plan")
    plan.start(folder, [])
    for n in range(1, UNDO_STEPS + 4):
        plan.push([{"name": n}], {})
    for _ in range(UNDO_STEPS + 10):
        plan.step(-1)
    assert plan.state()["sirens"] == [{"name": 3}] and not plan.state()["can_undo"]
    plan.push([{"name": "other"}], {})
    plan.step(1)
    assert plan.state()["sirens"] == [{"name": "other"}] and not plan.state()["can_redo"]
