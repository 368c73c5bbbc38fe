import shapely
from pytest import approx

import planning
from tests.support.studies import MODEL

PRICED = [{**MODEL, "cost": 100}]


def villages(town, people, **keys):
    """Villages 3 km apart along a road, which no one siren can join."""
    spots = [(3000 * n, 0) for n in range(len(people))]
    area = town.vector("area.gpkg", [shapely.box(-300, -300, spots[-1][0] + 300, 300)])
    homes = town.vector("homes.gpkg", spots, count=people)
    return planning.plan(town.load(area=area, population=homes, model=PRICED, **keys))


def test_the_goal_is_met_with_no_siren_to_spare(town):
    plan = villages(town, [500, 30, 400, 70], goal={"coverage": 0.95})
    assert (plan.cost, plan.people_covered, plan.goal_met) == (300, 970, True)
    assert 100 < plan.lower_bound <= 300


def test_a_count_or_a_budget_serves_the_most_people(town):
    assert villages(town, [500, 30, 400, 70], goal={"count": 2}).people_covered == 900
    assert villages(town, [500, 30, 400, 70], goal={"budget": 199}).people_covered == 500


def test_installed_sirens_stay_and_cost_nothing(town):
    sirens = town.vector("s.gpkg", [(0, 100)], name=["Old"])
    plan = villages(town, [500, 400], sirens=sirens)
    assert [(siren.name, siren.cost) for siren in plan.sirens] == [("Old", 0), ("Test 001", 100)]


def test_a_goal_out_of_reach_gives_the_best_plan_and_says_so(town):
    plan = villages(town, [500, 400], sites=town.vector("s.gpkg", [(0, 100)], name=["School"]))
    assert [siren.name for siren in plan.sirens] == ["School"]
    assert plan.people_covered == approx(500)
    assert not plan.goal_met and "out of reach" in plan.warnings[0]
