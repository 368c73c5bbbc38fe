"""The responsible person: for the network, or for a region and all below it."""

from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction

from control import ControlError
from control.dispatch.areas import find_regions, storable
from control.dispatch.scope import EVERYWHERE, Scope
from control.fleet.models import Region
from control.logbook.models import checked_words, record
from control.upkeep.models import Responsible

Parents = dict[int, int | None]


def responsible_for(unit_name: str | None) -> str | None:
    """The username of whoever answers for this unit, or with None for the whole network.

    The deepest of its regions that has someone decides; on a border, the first by code.
    """
    users: dict[int | None, str] = dict(Responsible.objects.values_list("region", "user"))
    if not users or unit_name is None or not storable(unit_name):
        return users.get(None)
    regions = Region.objects.filter(units__name=unit_name).order_by("code")
    parents = dict(regions.values_list("pk", "parent"))
    named = (pk for pk in parents if pk in users)
    return users.get(max(named, key=lambda pk: len(_lineage(pk, parents)), default=None))


def appoint(
    user: str, region: str | None, *, actor: str, name: str = "", phone: str = "", email: str = ""
) -> None:
    """Takes the place of whoever was named for that region."""
    if not (phone or email):
        raise ControlError("Give a phone number or an e-mail address: someone must reach them.")
    try:
        if email:
            validate_email(checked_words(email, "The e-mail address", 254))
    except ValidationError:
        raise ControlError(f"{email!r} is not an e-mail address.") from None
    values = {
        "user": checked_words(user, "The user's name", 150),
        "name": name and checked_words(name, "The name", 200),
        "phone": phone and checked_words(phone, "The phone number", 200),
        "email": email.strip(),
    }
    region_id = _region_id(region)
    with transaction.atomic():
        Responsible.objects.filter(region=region_id).delete()
        Responsible.objects.create(region_id=region_id, **values)
        # Contact details stay out of the log book, from which nothing can be erased.
        record("responsible-set", actor, user=values["user"], region=region)


def release(region: str | None, *, actor: str) -> None:
    with transaction.atomic():
        if not Responsible.objects.filter(region=_region_id(region)).delete()[0]:
            where = "the network" if region is None else f"region {region!r}"
            raise ControlError(f"Nobody is named for {where} itself.")
        record("responsible-removed", actor, region=region)


def by_region(scope: Scope = EVERYWHERE) -> list[dict[str, Any]]:
    """The network (region None), then each region, those with nobody first."""
    people = {person.region_id: person for person in Responsible.objects.all()}
    parents = dict(Region.objects.values_list("pk", "parent"))
    rows = [_row(None, "", people.get(None), inherited=False)]
    for pk, code, name in scope.regions().order_by("code").values_list("pk", "code", "name"):
        source = next((each for each in _lineage(pk, parents) if each in people), None)
        rows.append(_row(code, name, people.get(source), inherited=source != pk))
    return rows[:1] + sorted(rows[1:], key=lambda row: row["user"] is not None)


def _row(
    code: str | None, name: str, person: Responsible | None, *, inherited: bool
) -> dict[str, Any]:
    contact = {key: getattr(person, key, None) for key in ("user", "name", "phone", "email")}
    return {"region": code, "region_name": name, **contact, "inherited": bool(person) and inherited}


def _region_id(code: str | None) -> int | None:
    return None if code is None else find_regions([code])[0]


def _lineage(pk: int | None, parents: Parents) -> list[int]:
    """A region, then its ancestors."""
    line = []
    while pk is not None:
        line.append(pk)
        pk = parents.get(pk)
    return line
