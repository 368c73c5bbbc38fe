import numpy as np
import pytest
import shapely
from pytest import approx

import planning
from gis_data import InputError
from planning.placement.sites import propose_sites
from planning.report.summary import siren_properties, summarise
from tests.support.studies import EAST_M, MODEL, NORTH_M

LARGE = {**MODEL, "cost": 100}  # reaches 800 m on flat ground
SMALL = {**MODEL, "name": "Small", "level_db": 95, "cost": 30}  # and this 400 m


def villages(town, people, gap_m=3000, **keys):
    """Villages along a road, by default too far apart to share a siren."""
    spots = [(gap_m * n, 0) for n in range(len(people))]
    area = town.vector("area.gpkg", [shapely.box(-300, -300, spots[-1][0] + 300, 300)])
    homes = town.vector("homes.gpkg", spots, count=people)
    keys = {"model": [LARGE], "range_m": 1200, "cell_m": 20, **keys}
    return planning.plan(town.load(area=area, population=homes, **keys))


def names(plan):
    return [siren.name for siren in plan.sirens]


def test_the_goal_is_met_at_a_cost_that_is_proved_least(town):
    plan = villages(town, [500, 30, 400, 70], goal={"coverage": 0.95})
    assert (plan.cost, plan.lower_bound, plan.people_covered, plan.goal_met) == (
        300,
        300,
        970,
        True,
    )


def test_a_count_or_a_budget_serves_the_most_people(town):
    counted = villages(town, [500, 30, 400, 70], goal={"count": 2}, model=[LARGE, SMALL])
    assert (counted.people_covered, counted.cost, counted.search.most_people) == (
        900,
        60,
        approx(900),
    )
    assert villages(town, [500, 30, 400, 70], goal={"budget": 199}).people_covered == 500
    poor = villages(town, [500], goal={"budget": 99})
    assert poor.sirens == [] and "buys no siren" in summarise(poor)["warnings"][0]


@pytest.mark.parametrize(("price", "bought"), [(30, ["Small", "Small"]), (60, ["E-1800"])])
def test_two_small_sirens_or_one_large_whichever_is_cheaper(town, price, bought):
    plan = villages(town, [10, 10], gap_m=1200, model=[LARGE, {**SMALL, "cost": price}])
    assert [siren.model.name for siren in plan.sirens] == bought


def test_a_taller_mast_is_bought_where_it_saves_a_siren(town):
    tall = {**LARGE, "masts": [{"height_m": 60, "cost": 150}]}
    assert [(s.height_m, s.cost) for s in villages(town, [10, 10], 1700, model=[tall]).sirens] == [
        (60, 150)
    ]
    assert [s.height_m for s in villages(town, [10], model=[tall]).sirens] == [15]


def test_a_list_of_sites_is_honoured_column_by_column(town):
    columns = {
        "name": ["Dear", "No permit", "No power", "Struck out", "Roof"],
        "cost": [50, 0, 0, 0, 20],
        "permit": ["yes", "ні", "", "", "так"],
        "power": ["yes", "yes", "no", "yes", "backup"],
        "exclude": [0, 0, 0, 1, 0],
        "height": [None, None, None, None, 33],
    }
    sites = town.vector("s.gpkg", [(20 * n, 0) for n in range(5)], **columns)
    plan = villages(town, [10], sites=sites)
    assert [(s.name, s.height_m, s.cost) for s in plan.sirens] == [("Roof", 33, 120)]
    assert summarise(plan)["resilience"]["blackout_people"] == 10
    assert names(villages(town, [10], sites={"path": sites, "power_cost": 5})) == ["No power"]


def test_a_pinned_site_is_built_on_even_if_it_adds_nobody(town):
    sites = town.vector("s.gpkg", [(1500, 0)], name=["Town hall"], pin=["yes"])
    plan = villages(town, [10, 10], sites={"path": sites, "propose": True})
    assert "Town hall" in names(plan) and plan.cost == plan.lower_bound == 300
    with pytest.raises(InputError, match="pinned sites alone"):
        villages(town, [10, 10], sites=sites, goal={"budget": 50})


def test_nothing_is_proposed_on_excluded_land(town):
    park = shapely.box(-400, -400, 400, 100)
    (siren,) = villages(town, [10], exclude=town.vector("x.gpkg", [park])).sirens
    assert siren.site.y_m - NORTH_M > 100


def test_on_level_ground_sites_are_proposed_by_crowds_and_by_noise(town):
    def proposes(x_m, y_m, homes, **keys):
        homes = town.vector("p.gpkg", homes, count=[100] * len(homes))
        study = town.load(area=town.square(400), population=homes, **keys)
        sites = propose_sites(study, study.settings.models, study.people > 0)
        return any((s.x_m - EAST_M, s.y_m - NORTH_M) == approx((x_m, y_m)) for s in sites)

    home = (-130, -130)
    assert not proposes(20, 20, [home])
    # Only this cell is within 150 m of both homes, both east to west and north to south.
    assert proposes(20, 20, [home, (170, 170)])
    noisy = town.vector("n.gpkg", [shapely.box(16, 16, 24, 24)], dB=[58])
    assert proposes(20, 20, [home], noise=noisy)


def test_the_tall_roof_is_proposed(town):
    houses = town.vector(
        "b.gpkg", [shapely.box(x, 40, x + 20, 60) for x in (40, 1440)], height=[6, 50]
    )
    area = town.vector("area.gpkg", [shapely.box(-100, -100, 3000, 200)])
    homes = town.vector("p.gpkg", [(500, 0), (1400, 0), (2400, 0)], count=[5, 5, 5])
    (siren,) = planning.plan(
        town.load(area=area, buildings=houses, population=homes, model=[LARGE])
    ).sirens
    assert (siren.site.x_m - EAST_M, siren.height_m) == approx((1450, 53), abs=10)


def test_installed_sirens_stay_and_cost_nothing(town):
    sirens = town.vector("s.gpkg", [(0, 100), (0, 200)], name=["Old", "Spare"])
    plan = villages(town, [500, 400], sirens=sirens)
    assert [(s.name, s.cost) for s in plan.sirens] == [("Old", 0), ("Spare", 0), ("Test 001", 100)]
    assert villages(town, [500], sirens=sirens).cost == 0


def test_a_spare_siren_is_retired_on_request(town):
    sirens = town.vector("s.gpkg", [(0, 100), (1500, 0)], name=["Old", "Spare"])
    plan = villages(town, [500, 400], sirens={"path": sirens, "retire": True})
    assert summarise(plan)["retired"] == ["Spare"] and plan.people_covered == 900


def test_upgrades_retirements_and_a_count_reach_the_report(town, tmp_path):
    old = town.vector("s.gpkg", [(0, 0), (300, 250)], name=["Mill", "Spare"])
    plan = villages(
        town,
        [5, 0, 5],
        gap_m=350,
        model=[LARGE, {**SMALL, "level_db": 85}],
        sirens={"path": old, "model": "Small", "retire": True},
        sites=town.vector("n.gpkg", [(0, 200)], permit=["no"]),
        goal={"count": 1},
    )
    summary = planning.write_results(plan, tmp_path / "plan")
    assert (summary["cost"], summary["new_sirens"], summary["people_covered"]) == (100, 0, 10)
    assert [siren.action for siren in plan.sirens] == ["upgrade"] and len(summary["retired"]) == 1
    assert (tmp_path / "plan" / "report.pdf").read_bytes().startswith(b"%PDF")


def test_a_weak_siren_is_upgraded_where_a_new_site_costs_more(town):
    keys = {
        "model": [LARGE, SMALL],
        "gap_m": 600,
        "sites": town.vector("n.gpkg", [(600, 0)], cost=[90]),
    }
    sirens = {"path": town.vector("s.gpkg", [(0, 0)], name=["Old"]), "model": "Small"}
    (siren,) = villages(town, [5, 5], sirens=sirens, **keys).sirens
    assert (siren.name, siren.action, siren.model.name, siren.cost) == (
        "Old",
        "upgrade",
        "E-1800",
        100,
    )
    assert villages(town, [5, 5], sirens={**sirens, "upgrade": False}, **keys).cost == 120


def test_a_listed_place_and_a_regions_floor_are_not_traded_away(town):
    people, goal = [1000, 0, 10, 10], {"coverage": 0.9}
    assert villages(town, people, goal=goal).cost == 100
    plan = villages(
        town,
        people,
        goal=goal,
        places=town.vector("p.gpkg", [(3000, 0)], name=["School"]),
        regions=town.vector(
            "r.gpkg", [shapely.box(5000, -300, 9300, 300)], name=["Hills"], floor=[0.5]
        ),
    )
    summary = summarise(plan)
    assert (plan.cost, plan.lower_bound, plan.goal_met, summary["places"][0]["covered"]) == (
        300,
        300,
        True,
        True,
    )
    assert summary["regions"] == [
        {"name": "Hills", "people": 20, "people_covered": 10, "floor": 0.5, "met": True}
    ]


def test_a_budget_serves_the_listed_places_first_and_names_those_it_cannot(town):
    places = town.vector("p.gpkg", [(3000, 0), (6000, 0)], name=["School", "Clinic"])
    plan = villages(town, [1000, 20, 10], places=places, goal={"count": 1})
    assert (plan.people_covered, plan.goal_met) == (20, False)
    assert "These places are not covered: Clinic." in summarise(plan)["warnings"]


def test_redundancy_two_survives_the_loss_of_any_one_siren(town):
    plan = villages(
        town, [10, 10], goal={"redundancy": 2}, model=[LARGE, {**LARGE, "name": "Twin"}]
    )
    assert len({(s.site.x_m, s.site.y_m) for s in plan.sirens}) == 4 and plan.lower_bound == 400
    assert plan.people_covered == 20 and all(
        row["sole_people"] == 0 for row in siren_properties(plan)
    )
    lone = villages(town, [10], goal={"redundancy": 2}, sites=town.vector("s.gpkg", [(0, 0)]))
    assert (lone.people_covered, lone.goal_met) == (0, False)


def test_a_goal_out_of_reach_gives_the_best_plan_and_names_who_is_left_out_and_why(town):
    sites = town.vector("s.gpkg", [(0, 100), (6000, 250)], name=["School", "Works"])
    plan = villages(
        town, [500, 400, 30], sites=sites, noise=town.vector("n.gpkg", [(6000, 0)], dB=[99])
    )
    summary = summarise(plan)
    assert (names(plan), plan.people_covered, plan.goal_met) == (["School"], 500, False)
    assert [(row["people"], row["reason"]) for row in summary["left_out"]] == [
        (400, "no_site"),
        (30, "noise"),
    ]
    assert any("out of reach: 430 people" in warning for warning in summary["warnings"])


def test_the_curve_the_order_of_building_and_what_failures_cost(town):
    plan = villages(town, [200, 700, 30, 70], goal={"coverage": 0.95})
    summary, rows = summarise(plan), siren_properties(plan)
    curve = [(point["cost"], point["people"]) for point in summary["cost_curve"]]
    assert curve == [(0, 0), (100, 700), (200, 900), (300, 970), (400, 1000)]
    order = sorted((row["build_order"], row["people_added"], row["sole_people"]) for row in rows)
    assert order == [(1, 700, 700), (2, 200, 200), (3, 70, 70)]
    assert summary["resilience"]["blackout_people"] == 0


def test_dead_sirens_cost_less_where_two_are_heard(town):
    sirens = town.vector("s.gpkg", [(-300, 0), (300, 0)], model=["E-1800", "electronic-large"])
    homes = town.vector("p.gpkg", [(0, 0), (-900, 0)], count=[1000, 100])
    found = summarise(town.assess(sirens=sirens, population=homes))["resilience"]
    assert [case["people"] for case in found["dead"]] == approx([999.6 + 98, 960 + 80])
    assert found["blackout_people"] == 1000


def test_the_same_study_gives_the_same_plan_and_a_cut_search_says_so(town):
    keys = {"area": town.square(1200), "cell_m": 40, "model": [LARGE], "range_m": 1000}
    first, second = (planning.plan(town.load(**keys)) for _ in range(2))
    assert first.sirens == second.sirens and not first.search.cut_short
    assert np.array_equal(first.coverage.covered, second.coverage.covered)
    hurried = summarise(planning.plan(town.load(**keys, goal={"seconds": 1e-6})))
    assert hurried["search"]["cut_short"] and hurried["goal_met"]
    assert any("time limit" in warning for warning in hurried["warnings"])
