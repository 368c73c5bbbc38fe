"""Changing the network's signing key, and shutting a unit out or letting it back in."""

import secrets
from dataclasses import replace

from django.db import transaction
from django.utils import timezone

from control import ControlError
from control.fleet.keys import Keys, changing_keys, store_keys
from control.fleet.models import Unit, new_secret
from control.logbook.models import record
from control.protocol import Signer

MAX_KEYS = 4  # an order may have to go out under each


def rotate_key(*, actor: str) -> Keys:
    with changing_keys() as keys:
        if len(keys.signers) >= MAX_KEYS:
            raise ControlError(f"There are {MAX_KEYS} keys in use. Retire the old ones first.")
        taken = {signer.key_id for signer in keys.signers}
        while (new := Signer(keys.network, secrets.token_bytes(32))).key_id in taken:
            pass
        keys = replace(keys, signers=(new, *keys.signers))
        record("key-rotated", actor, key=f"{new.key_id:04x}")
        store_keys(keys)
    return keys


def units_behind(keys: Keys) -> list[str]:
    """Those that have not said that they trust the newest key."""
    units = Unit.objects.filter(revoked_at=None).exclude(health__key_id=keys.signer.key_id)
    return list(units.order_by("name").values_list("name", flat=True))


def retire_keys(*, actor: str, force: bool = False) -> list[str]:
    """Drop all but the newest. Returns the units that can then no longer be sounded."""
    with changing_keys() as keys:
        behind = units_behind(keys) if len(keys.signers) > 1 else []
        if behind and not force:
            raise ControlError(
                f"{len(behind):,} units have not confirmed the new key, and might fall silent: "
                f"{', '.join(behind[:5])}. Wait for them, or --force it and enrol them again."
            )
        retired = [f"{signer.key_id:04x}" for signer in keys.signers[1:]]
        record("keys-retired", actor, keys=retired, units_behind=len(behind))
        store_keys(replace(keys, signers=keys.signers[:1]))
    return behind


def find_unit(name: str) -> Unit:
    unit = Unit.objects.filter(name=name.encode(errors="replace").decode()).first()
    if unit is None:
        raise ControlError(f"There is no unit {name!r}.")
    return unit


def replace_secret(unit: Unit, *, revoke: bool, actor: str) -> None:
    """Either way, the file that the unit was enrolled with is worthless from now on."""
    with transaction.atomic():
        unit.secret, unit.revoked_at = new_secret(), timezone.now() if revoke else None
        unit.save(update_fields=["secret", "revoked_at"])
        record("unit-revoked" if revoke else "unit-renewed", actor, unit=unit.name)
