from django.db import models

from control.dispatch.models import Activation
from control.feeds.terms import Action, Kind, Reason
from control.fleet.models import NAME_LENGTH, RELAYS, Region, Unit, new_secret
from control.voice.stages import Role

URL_LENGTH = 2000
TEXT_LENGTH = 300


class Source(models.Model):
    """Where alerts come from. Several processes write it, so each updates only its own fields."""

    name = models.CharField(max_length=32, unique=True)
    kind = models.CharField(max_length=16, choices=Kind)
    url = models.CharField(max_length=URL_LENGTH, blank=True, help_text="If it is polled")
    token = models.CharField(max_length=URL_LENGTH, blank=True, help_text="Sent with each poll")
    poll_s = models.PositiveIntegerField(null=True)
    silence_s = models.PositiveIntegerField(null=True)
    lag_s = models.PositiveIntegerField(null=True)
    hosts = models.JSONField(default=list, help_text="To which links are followed, beside its own")
    private = models.BooleanField(default=False, help_text="Restricted and Private alerts count")
    webhook_url = models.CharField(max_length=URL_LENGTH, blank=True)
    public_key = models.TextField(blank=True, help_text="Of webhooks, if a person gave it")
    salt = models.CharField(max_length=64, default=new_secret, help_text="Of its push token")
    changed_at = models.DateTimeField()
    # Its state
    poll_at = models.DateTimeField(null=True, help_text="No request goes out before this")
    errands = models.JSONField(default=dict, help_text="When each may next take a poll's turn")
    fetched_key = models.TextField(blank=True)
    heard_at = models.DateTimeField(null=True)
    stamp = models.DateTimeField(null=True, help_text="Of its last list, by its own clock")
    error = models.CharField(max_length=TEXT_LENGTH, blank=True, help_text="Of its last poll")
    refusal = models.CharField(max_length=TEXT_LENGTH, blank=True, help_text="Of one message")
    refused_at = models.DateTimeField(null=True)
    last_lag_s = models.FloatField(null=True)
    late_at = models.DateTimeField(null=True)
    unhooked = models.PositiveIntegerField(default=0, help_text="Polls with news since a webhook")

    def __str__(self) -> str:
        return self.name

    @property
    def actor(self) -> str:
        """No user's name has a space, so nobody can pass for it."""
        return f"source {self.name}"

    @property
    def interval_s(self) -> int:
        usual: dict[str, int] = {Kind.UKRAINEALARM: 61, Kind.ALERTS_IN_UA: 10}
        return (self.poll_s or usual.get(self.kind, 30)) if self.url else 0

    @property
    def silence_limit_s(self) -> int:
        """By default within the 100 s of requirement B13."""
        return self.silence_s or max(90, self.interval_s + 30)

    @property
    def lag_limit_s(self) -> int:
        return self.lag_s or 120 + self.interval_s

    @property
    def misses_webhooks(self) -> bool:
        """Three polls with news, and no webhook between them, are more than chance."""
        return bool(self.webhook_url) and self.unhooked >= 3

    @property
    def is_idle(self) -> bool:
        """Nothing can sound from it."""
        at_site = Sensor.objects.filter(source=self).exclude(role="")
        return not (self.rules.exists() or at_site.exists())

    def note(self, **state: object) -> None:
        Source.objects.filter(pk=self.pk).update(**state)
        for field, value in state.items():
            setattr(self, field, value)


class Sensor(models.Model):
    """A contact has no threshold, and is in alarm when closed."""

    source = models.OneToOneField(Source, models.CASCADE, primary_key=True, related_name="sensor")
    regions = models.ManyToManyField(Region, related_name="+")
    role = models.CharField(max_length=16, blank=True, choices=Role, help_text="At a site")
    field = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="A path in its JSON")
    threshold = models.FloatField(null=True, help_text="Of the red level")
    early_threshold = models.FloatField(null=True, help_text="Of the yellow level")
    falling = models.BooleanField(default=False, help_text="Low, or open, is the alarm")
    delay_s = models.PositiveIntegerField(default=0)
    reset_s = models.PositiveIntegerField(default=60)
    lowest = models.FloatField(null=True)
    highest = models.FloatField(null=True)
    # Its state
    value = models.FloatField(null=True)
    since = models.JSONField(default=dict, help_text="By level: since when it is reached, or not")
    level = models.CharField(max_length=8, blank=True)

    def __str__(self) -> str:
        return f"sensor {self.pk}"


def unheard_detectors() -> models.QuerySet[Sensor]:
    """Those with a role whose alarm would sound nowhere."""
    at_sites = Region.objects.filter(models.Q(zone__isnull=False) | models.Q(site__isnull=False))
    speakers = Unit.objects.exclude(links__in=RELAYS).exclude(health__speaker=False)
    heard = Sensor.objects.filter(regions__in=at_sites, regions__units__in=speakers)
    return Sensor.objects.exclude(role="").exclude(pk__in=heard)


class Geocode(models.Model):
    """Someone else's code for an area, and our regions for it."""

    scheme = models.CharField(max_length=NAME_LENGTH)
    value = models.CharField(max_length=NAME_LENGTH)
    key = models.CharField(max_length=4 * NAME_LENGTH, unique=True, help_text="Both, normalised")
    name = models.CharField(max_length=NAME_LENGTH, blank=True)
    lineage = models.JSONField(default=list, help_text="The names of the areas above it")
    parent = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="Its parent's value")
    regions = models.ManyToManyField(Region, related_name="+")
    elsewhere = models.BooleanField(default=False, help_text="None of our regions lies in it")
    by_person = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"{self.scheme} {self.value}"


class Rule(models.Model):
    """Its scenarios are kept by name, so that they can be replaced. An empty list takes any."""

    name = models.CharField(max_length=32, unique=True)
    source = models.ForeignKey(Source, models.CASCADE, related_name="rules")
    events = models.JSONField(default=list)
    severities = models.JSONField(default=list)
    urgencies = models.JSONField(default=list)
    certainties = models.JSONField(default=list)
    regions = models.JSONField(default=list, help_text="Primary keys; the alert is clipped to them")
    scenario = models.CharField(max_length=32)
    all_clear = models.CharField(max_length=32, blank=True)
    action = models.CharField(max_length=16, choices=Action, default=Action.PROPOSE.value)
    wait_s = models.PositiveIntegerField(default=30)
    late_s = models.PositiveIntegerField(default=300)
    when_late = models.CharField(max_length=16, choices=Action, default=Action.PROPOSE.value)
    paused = models.BooleanField(default=False)
    restored_at = models.DateTimeField(null=True, help_text="It only proposes what is older")

    def __str__(self) -> str:
        return self.name


class Incident(models.Model):
    """One danger as one source tells of it, from its first message to its end."""

    source = models.ForeignKey(Source, models.CASCADE, related_name="incidents")
    key = models.CharField(max_length=600, db_index=True, help_text="The same from any source")
    titles = models.JSONField(default=dict, help_text="By language")
    place = models.CharField(max_length=TEXT_LENGTH, blank=True)
    events = models.JSONField(default=list)
    severity = models.CharField(max_length=8, blank=True)
    ranks = models.JSONField(default=list, help_text="[unit, rank of severity] in its area")
    regions = models.JSONField(default=list, help_text="Those that it named")
    unplaced = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="Its unknown id")
    owed = models.JSONField(default=list, help_text="Units whose all-clear it has held back")
    began_at = models.DateTimeField(help_text="By the source's clock")
    stamp = models.DateTimeField(help_text="Of its newest message, by the source's clock")
    changed_at = models.DateTimeField(db_index=True)
    seen_at = models.DateTimeField()
    missing = models.BooleanField(default=False, help_text="From the source's last list")
    due_at = models.DateTimeField(null=True, help_text="When a further part takes effect")
    expires_at = models.DateTimeField(null=True)
    ended_at = models.DateTimeField(null=True, db_index=True)
    ending = models.CharField(max_length=16, blank=True, choices=Reason)

    def __str__(self) -> str:
        return f"incident {self.pk}"

    @property
    def units(self) -> set[int]:
        return {unit for unit, _ in self.ranks}

    def title(self, language: str = "en") -> str:
        return str(self.titles.get(language) or next(iter(self.titles.values()), ""))


class Mention(models.Model):
    """A CAP message that belongs to an incident, whether it came or was only referred to."""

    incident = models.ForeignKey(Incident, models.CASCADE, related_name="mentions")
    identifier = models.CharField(max_length=TEXT_LENGTH, db_index=True)
    sender = models.CharField(max_length=TEXT_LENGTH)
    sent_at = models.DateTimeField(null=True)
    came = models.BooleanField()

    def __str__(self) -> str:
        return self.identifier


class Bulletin(models.Model):
    """A warning as it was judged, kept for dry runs."""

    incident = models.ForeignKey(Incident, models.CASCADE, related_name="bulletins")
    at = models.DateTimeField(db_index=True)
    warning = models.JSONField()

    def __str__(self) -> str:
        return f"bulletin {self.pk}"


class Decision(models.Model):
    incident = models.ForeignKey(Incident, models.CASCADE, related_name="decisions")
    rule = models.ForeignKey(Rule, models.SET_NULL, null=True, related_name="+")
    at = models.DateTimeField()
    actor = models.CharField(max_length=NAME_LENGTH)
    action = models.CharField(max_length=16, choices=Action)
    reason = models.CharField(max_length=16, choices=Reason)
    scenario = models.CharField(max_length=32, blank=True)
    all_clear = models.BooleanField(default=False)
    lag_s = models.FloatField(null=True)
    sirens = models.PositiveIntegerField(default=0)
    ranks = models.JSONField(default=list, help_text="[unit, rank of severity] where it holds")
    waiting = models.BooleanField(default=False, db_index=True, help_text="An open proposal")
    activation = models.OneToOneField(
        Activation, models.PROTECT, null=True, related_name="decision"
    )

    def __str__(self) -> str:
        return f"decision {self.pk}"

    @property
    def units(self) -> set[int]:
        return {unit for unit, _ in self.ranks}
