import hashlib

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.core.validators import RegexValidator
from django.db import models

from control.dispatch.scope import Scope
from control.fleet.models import Region


class Role(models.TextChoices):
    ADMIN = "admin"
    PLANNER = "planner"
    DISPATCHER = "dispatcher"
    TECHNICIAN = "technician"
    VIEWER = "viewer"


class Right(models.TextChoices):
    """What a token may do. Each includes those before it."""

    READ = "read"
    MAINTAIN = "maintain"
    DISPATCH = "dispatch"


class User(AbstractBaseUser):
    """A person or a program. Every role may look; two may sound and stop."""

    username = models.CharField(
        max_length=150, unique=True, validators=[RegexValidator(r"^[\w.@+-]+\Z")]
    )
    role = models.CharField(max_length=16, choices=Role)
    regions = models.ManyToManyField(
        Region, related_name="+", help_text="With all below them. None means everywhere"
    )
    is_active = models.BooleanField(default=True)

    objects = BaseUserManager["User"]()
    USERNAME_FIELD = "username"

    @property
    def may_dispatch(self) -> bool:
        return self.role in (Role.ADMIN, Role.DISPATCHER)

    @property
    def may_maintain(self) -> bool:
        """Accept faults, and write in the records."""
        return self.role in (Role.ADMIN, Role.DISPATCHER, Role.TECHNICIAN)

    @property
    def may_enrol(self) -> bool:
        """Hold a unit's secrets."""
        return self.role in (Role.ADMIN, Role.TECHNICIAN)

    @property
    def may_plan(self) -> bool:
        return self.role in (Role.ADMIN, Role.PLANNER)

    # What all regions share is changed only by those who answer for all of them.

    @property
    def may_edit_messages(self) -> bool:
        return self.may_dispatch and not self.regions.exists()

    @property
    def may_commission(self) -> bool:
        return self.may_plan and not self.regions.exists()

    @property
    def may_administer(self) -> bool:
        return self.role == Role.ADMIN and not self.regions.exists()

    @property
    def rights(self) -> list[Right]:
        return list(Right)[: 1 + self.may_maintain + self.may_dispatch]

    def scope(self) -> Scope:
        return Scope(frozenset(self.regions.values_list("pk", flat=True)) or None)


class Token(models.Model):
    """An API token, of which only the hash is kept. It never does more than its user now may."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100, blank=True, help_text="What it is for")
    digest = models.CharField(max_length=64, unique=True)
    right = models.CharField(max_length=16, choices=Right)
    regions = models.ManyToManyField(Region, related_name="+", help_text="None means the user's")
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"token of {self.user}"

    @property
    def held_right(self) -> str:
        return self.right if self.right in self.user.rights else self.user.rights[-1]


class Authenticator(models.Model):
    """A user's app for sign-in codes."""

    user = models.OneToOneField(User, models.CASCADE, primary_key=True)
    secret = models.CharField(max_length=64)
    used_steps = models.JSONField(help_text="The time steps of the last codes that were taken")
    spares = models.JSONField(help_text="The hashes of the unused spare codes")

    def __str__(self) -> str:
        return f"authenticator of {self.user}"


class Failure(models.Model):
    """A wrong password or code, once for each limit that it counts towards."""

    key = models.CharField(max_length=64, db_index=True, help_text="A keyed hash of the limit")
    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"failure at {self.at}"


def digest(token: str) -> str:
    # Tokens and spare codes are long and random, so a fast hash is enough.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
