"""Ukraine's tree: the rules on an invented oblast, and then the real files."""

import csv
import shutil

import geopandas as gpd
import pytest
import shapely
from shapely import box

from control.fleet.importers import import_fleet, import_regions
from control.fleet.models import Region, Unit
from gis_data import InputError
from tests.support.county import write


def code(digits):
    return f"UA{digits:0<12}00001"


OBLAST, WEST, EAST, KYIV = code("32"), code("3202"), code("3204"), code("80")
OAK, LIME_CITY, LIME_VILLAGE, ELM = map(code, ("3202001", "3202003", "3202005", "3204001"))
CODES = f"""\
Перший рівень,Другий рівень,Третій рівень,Четвертий рівень,Категорія об’єкта,Назва об’єкта
{OBLAST},,,,O,Київська
{OBLAST},{WEST},,,P,Західний
{OBLAST},{WEST},{OAK},,H,Дуб’янська
{OBLAST},{WEST},{LIME_CITY},,H,Липівська
{OBLAST},{WEST},{LIME_CITY},{code("3202003001")},M,Липів
{OBLAST},{WEST},{LIME_VILLAGE},,H,Липівська
{OBLAST},{WEST},{LIME_VILLAGE},{code("3202005001")},C,Липівка
{OBLAST},{EAST},,,P,Східний
{OBLAST},{EAST},{ELM},,H,Берестівська
{KYIV},,,,K,Київ
"""
CITY = box(30.4, 50.4, 30.6, 50.5)
HROMADAS = [
    ("Західний район", "Дуб'янська сільська громада", box(29, 50, 29.5, 50.5)),
    ("Західний район", "Липівська сільська громада", box(29.501, 50, 30, 50.5)),  # a sliver
    ("Західний район", "Липівська міська громада", box(29, 50.5, 30, 51)),
    ("Східний район", "Берестівська селищна громада", box(30, 50, 31, 51) - CITY),
]
RAIONS = {"Західний район": box(29, 50, 30, 51), "Східний район": box(30, 50, 31, 51) - CITY}
# Drawn coarsely: it covers the city's edge.
OBLASTS = {"Київська область": box(29, 50, 31, 51) - box(30.42, 50.41, 30.58, 50.49)}


@pytest.fixture
def load(keys, tmp_path):
    """File names that say nothing."""

    def load(codes=CODES, hromadas=HROMADAS, raions=RAIONS, join=None):
        folder = tmp_path / "files"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        layers = {
            "a": [{"region": name, "geometry": area} for name, area in OBLASTS.items()],
            "b": [{"rayon": name, "geometry": area} for name, area in raions.items()],
            "c": [
                {"region": "Київська область", "rayon": raion, "hromada": name, "geometry": area}
                for raion, name, area in hromadas
            ],
        }
        for name, rows in layers.items():
            if rows:
                write(folder, f"{name}.geojson", gpd.GeoDataFrame(rows).to_json())
        if codes:
            write(folder, "d.csv", codes)
        write(folder, "e.csv", "oblast,raion,hromada,started_at\nКиївська область,,,2022-03-15\n")
        write(folder, "f.json", '{"states": []}')
        if join:
            write(folder, "g.csv", f"region,rayon,hromada,hromada_code\nКиївська область,{join}\n")
        return import_regions(folder, actor="test")

    return load


def regions_at(tmp_path, **places):
    rows = [f"{name},{lat},{lon}" for name, (lat, lon) in places.items()]
    path = write(tmp_path, "units.csv", "\n".join(["name,lat,lon", *rows]))
    import_fleet(path, simulated=True, actor="test")
    return {unit.name: {r.code for r in unit.regions.all()} - {"UA"} for unit in Unit.objects.all()}


def with_elm(raion, name):
    return [*HROMADAS[:3], (raion, name, HROMADAS[3][2])]


def test_a_folder_becomes_the_tree(load):
    result = load()
    assert dict(Region.objects.values_list("code", "parent__code")) == {
        **{"UA": None, OBLAST: "UA", KYIV: "UA", WEST: OBLAST, EAST: OBLAST},
        **{OAK: WEST, LIME_CITY: WEST, LIME_VILLAGE: WEST, ELM: EAST},
    }
    assert [name[-5:] for name in result.passed_over] == ["e.csv", ".json"]
    assert result.katottg.without_code == result.katottg.without_boundary == []
    assert (load().created, Region.objects.count()) == (0, 9)


def test_the_finest_boundary_decides_and_slivers_are_shared(load, tmp_path):
    load()
    places = {"edge": (50.45, 30.41), "sliver": (50.2, 29.5005), "quay": (49.999, 30.5)}
    assert regions_at(tmp_path, town=(50.7, 29.5), abroad=(49.9, 30.5), **places) == {
        "town": {OBLAST, WEST, LIME_CITY},
        "edge": {KYIV},
        "sliver": {OBLAST, WEST, OAK, LIME_VILLAGE},
        "quay": {OBLAST, EAST, ELM},
        "abroad": set(),
    }


def test_oblasts_alone_give_kyiv_its_hole(load, tmp_path):
    assert len(load(hromadas=[], raions={}).katottg.without_boundary) == 6
    assert regions_at(tmp_path, maidan=(50.4501, 30.5238)) == {"maidan": {KYIV}}


@pytest.mark.parametrize(
    ("changes", "matched"),
    [
        ({"hromadas": with_elm("Східний район", "Берестивська громада")}, ELM),
        ({"hromadas": with_elm("Західний район", "Берестівська громада")}, ELM),
        (
            {"raions": {"Західний": RAIONS["Західний район"], "Давній": RAIONS["Східний район"]}},
            EAST,
        ),
        (
            {
                "hromadas": with_elm("Східний район", "Красноградська громада"),
                "codes": CODES.replace("Берестівська", "Берестинська"),
            },
            ELM,
        ),
        ({"hromadas": with_elm("Східний", "Давня"), "join": f"Східний,Давня,{ELM}"}, ELM),
    ],
)
def test_an_inexact_match_is_made_and_reported(load, changes, matched):
    report = load(**changes).katottg
    assert [finding.code for finding in report.inexact] == [matched, KYIV]
    assert report.without_code == report.without_boundary == []


def test_the_ready_made_join_is_checked(load, tmp_path):
    report = load(join=f"Західний район,Липівська міська громада,{LIME_VILLAGE}").katottg
    assert [finding.code for finding in report.join_differs] == [LIME_CITY]
    assert LIME_CITY in regions_at(tmp_path, town=(50.7, 29.5))["town"]


def test_twins_that_nothing_tells_apart_are_not_guessed(load):
    twins = [(raion, name.replace("міська", "сільська"), area) for raion, name, area in HROMADAS]
    report = load(hromadas=twins).katottg
    assert {finding.code for finding in report.without_boundary} == {LIME_CITY, LIME_VILLAGE}
    made_up = {finding.code for finding in report.without_code}
    assert Region.objects.filter(code__in=made_up, parent__code=WEST).count() == 2
    assert load(hromadas=twins[::-1]).created == 0
    one_known = [HROMADAS[0], HROMADAS[2], HROMADAS[1], HROMADAS[3]]
    load(
        hromadas=one_known,
        codes=CODES.replace(f"{LIME_VILLAGE},,H,Липівська", f"{LIME_VILLAGE},,H,Інша"),
    )
    assert Region.objects.filter(parent__code=WEST).count() == 3


def test_a_boundary_without_a_code_sounds_and_later_takes_its_code(load, tmp_path):
    report = load(hromadas=with_elm("Східний район", "Невідома громада")).katottg
    (unknown,) = report.without_code
    assert [finding.code for finding in report.without_boundary] == [ELM]
    assert regions_at(tmp_path, farm=(50.1, 30.9)) == {"farm": {OBLAST, EAST, unknown.code}}
    before = Region.objects.get(code=unknown.code).pk
    assert load().created == 0
    assert Region.objects.get(code=ELM).pk == before and Region.objects.count() == 9
    assert Region.objects.get(code=ELM).units.get().name == "farm"


def test_a_real_code_outlasts_a_list_that_lacks_it(load):
    load()
    result = load(codes=CODES.replace("Берестівська", "Інша").replace("Східний", "Інший"))
    assert [finding.code for finding in result.katottg.without_code] == [EAST, ELM]
    assert Region.objects.get(code=ELM).parent.code == EAST and Region.objects.count() == 9


def test_coarse_files_do_not_replace_fine_ones(load):
    load()
    with pytest.raises(InputError, match="the parts of Західний район are stored"):
        load(hromadas=[])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"codes": CODES.replace(OAK, "UA32")}, "d.csv, row 4: 'UA32' is not a KATOTTG code"),
        ({"codes": CODES.replace(ELM, OAK)}, "d.csv, row 10: code .* is in row 4 too"),
        ({"codes": CODES.replace("P,Східний", "Z,Східний")}, "d.csv, row 9: the category"),
        ({"codes": CODES.replace(f"{EAST},,", f"{code('3206')},,")}, "row 10: the parent"),
        ({"codes": None}, "give the KATOTTG code list"),
        ({"hromadas": with_elm("Східний район", "")}, "c.geojson, row 4: hromada is empty"),
        ({"hromadas": [*HROMADAS, ("А", "Б", None)]}, "c.geojson, row 5: 'Б' has no boundary"),
        ({"hromadas": [*HROMADAS, ("А", "Б", box(50, 30, 51, 31))]}, "row 5: .* not in Ukraine"),
        ({"hromadas": [*HROMADAS, HROMADAS[0]]}, "row 5: its area is that of .* row 1 too"),
    ],
)
def test_a_bad_row_rejects_every_file(load, changes, message):
    with pytest.raises(InputError, match=message):
        load(**changes)
    assert not Region.objects.exists()


@pytest.mark.one_database
def test_the_real_files_give_the_whole_country(keys, shared_data, tmp_path):
    folder = shared_data / "ukraine"
    report = import_regions(folder, actor="test").katottg
    # The official counts since 2020. Crimea's hromadas have codes, but were never formed.
    assert report.matched == {"oblasts": 27, "raions": 136, "hromadas": 1469}
    assert report.without_code == report.join_differs == []
    assert {finding.code[:4] for finding in report.without_boundary} == {"UA01"}
    with (folder / "hromady_katottg.csv").open(encoding="utf-8") as file:
        joined = {row["hromada_code"] for row in csv.DictReader(file)} - {""}
    assert joined < set(Region.objects.values_list("code", flat=True))

    towns = {
        "Maidan": (50.4501, 30.5238, "UA8000000"),
        "Bucha": (50.5486, 30.2209, "UA3208007"),
        "Slavutych": (51.5226, 30.7570, "UA3210"),  # an exclave within Chernihiv oblast
        "Sevastopol": (44.6010, 33.5230, "UA8500000"),
        "Yalta": (44.5000, 34.1600, "UA0120000"),
        "Pokrov": (47.6550, 34.1150, "UA1208009"),  # its twin is a village's
        "Chornomorsk": (46.3020, 30.6550, "UA5110037"),
        "Talalaivka": (50.8430, 33.1400, "UA7408019"),  # filed under the wrong raion
        "Avdiivka": (48.1400, 37.7450, "UA1416001"),
    }
    hromadas = gpd.read_file(folder / "hromady.geojson").union_all()
    slivers = [shapely.Polygon(ring) for part in hromadas.geoms for ring in part.interiors]
    gaps = {f"gap{n}": s.point_on_surface().coords[0][::-1] for n, s in enumerate(slivers[::10])}
    found = regions_at(tmp_path, **{name: town[:2] for name, town in towns.items()}, **gaps)
    for name, (_, _, prefix) in towns.items():
        assert max(found[name]).startswith(prefix), name
        assert len({each[:4] for each in found[name]}) == 1 and len(found[name]) <= 3, name
    assert all(found[name] for name in gaps)
