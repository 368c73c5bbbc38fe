import pytest

from control.fleet.names import hromada_kind, one_letter_apart, plain_name, present_name


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Кам'янська сільська громада", "Кам’янська "),
        ("Камʼянська територіальна громада", "КАМ`ЯНСЬКА ОТГ"),
        ("Вiйтовецька", "Війтовецька селищна громада"),  # a Latin i
        ("Kиївська обл.", "Київська область"),  # a Latin K
        ("Білгород-Дністровський р-н", "Білгород – Дністровський район"),
        ("м.Київ", "Київ"),
        ("АР Крим", "Автономна Республіка Крим"),
        ("м. Нікополь та Нікопольська територіальна громада", "Нікопольська міська громада"),
        ("Миколаі\u0308вська", "Миколаївська"),
    ],
)
def test_spellings_of_one_place_compare_equal(one, other):
    assert plain_name(one) == plain_name(other)


def test_different_places_stay_apart():
    names = ["м. Київ", "Київська область", "Київський район", "Андрівська", "Андріївська", "Місто"]
    assert len({plain_name(name) for name in names} - {""}) == len(names)


def test_a_former_name_leads_to_the_present_one():
    assert present_name(plain_name("Новоград-Волинський район")) == plain_name("Звягельський")
    assert present_name(plain_name("Червоноградська громада")) == plain_name("Шептицька")
    assert present_name(plain_name("Бучанська")) == plain_name("Бучанська")


def test_a_hromada_says_its_kind_or_none():
    names = ["Покровська міська громада", "Покровська сільська громада", "Покровська громада"]
    assert [hromada_kind(name) for name in names] == ["city", "village", None]


def test_one_letter_apart_is_neither_none_nor_two():
    assert all(one_letter_apart("буча", other) for other in ("бучач", "уча", "бача", "буда"))
    assert not any(one_letter_apart("буча", other) for other in ("буча", "бу", "убча", "бучачі"))
