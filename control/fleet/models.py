import secrets

from django.db import connection, models

CODE_LENGTH = 64
NAME_LENGTH = 200


def new_secret() -> str:
    return secrets.token_hex(32)


class Region(models.Model):
    """A node in the tree of areas."""

    code = models.CharField(max_length=CODE_LENGTH, unique=True)
    name = models.CharField(max_length=NAME_LENGTH)
    parent = models.ForeignKey("self", models.PROTECT, null=True, related_name="children")
    boundary = models.BinaryField(null=True, help_text="WKB in WGS 84")
    outline = models.JSONField(null=True, help_text="The boundary as coarser GeoJSON, for maps")
    plan = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="If made for a plan")

    def __str__(self) -> str:
        return self.code


class Links(models.TextChoices):
    MQTT = "mqtt"
    LORA = "lora"
    BOTH = "mqtt+lora"
    TASMOTA = "tasmota"
    SHELLY = "shelly"


RELAYS = Links.TASMOTA, Links.SHELLY


class Gateway(models.Model):
    """A LoRa gateway. One that units name, and that has no row, has the default settings."""

    eui = models.CharField(max_length=16, primary_key=True)
    name = models.CharField(max_length=NAME_LENGTH, blank=True)
    lat = models.FloatField(null=True)
    lon = models.FloatField(null=True)
    plan = models.CharField(max_length=NAME_LENGTH, blank=True)
    seed = models.CharField(max_length=16, blank=True, help_text="Its first EUI, if replaced")
    settings = models.JSONField(default=dict, help_text="Those that were given")

    def __str__(self) -> str:
        return self.eui


class InService(models.Manager["Unit"]):
    def get_queryset(self) -> models.QuerySet["Unit"]:
        return super().get_queryset().filter(retired_at=None)


class Unit(models.Model):
    """The controller at an installed siren. Never deleted, so that its address is not reused."""

    name = models.CharField(max_length=NAME_LENGTH, unique=True)
    address = models.PositiveIntegerField(unique=True)
    secret = models.CharField(max_length=64, default=new_secret)
    lat = models.FloatField()
    lon = models.FloatField()
    model = models.CharField(max_length=NAME_LENGTH, blank=True)
    plan = models.CharField(max_length=NAME_LENGTH, blank=True)
    links = models.CharField(max_length=16, default=Links.MQTT.value)
    gateway = models.CharField(max_length=16, blank=True, help_text="An EUI, if it has LoRa")
    backup_gateway = models.CharField(max_length=16, blank=True)
    site_zone = models.CharField(
        max_length=CODE_LENGTH, blank=True, help_text="A region's code, if its position cannot tell"
    )
    standby_h = models.FloatField(null=True, help_text="Its battery's rating; 0 with no battery")
    simulated = models.BooleanField(default=False)
    revoked_at = models.DateTimeField(null=True, help_text="No login or order reaches it since")
    retired_at = models.DateTimeField(null=True, help_text="Taken down, so counted nowhere")
    regions = models.ManyToManyField(
        Region, related_name="units", help_text="Those it stands in, and all their ancestors"
    )
    created_at = models.DateTimeField(auto_now_add=True)

    objects = InService()
    ever = models.Manager["Unit"]()  # with the retired ones, whose names and addresses stay taken

    def __str__(self) -> str:
        return self.name


class Revision(models.Model):
    """Its one row is written by triggers."""

    mark = models.CharField(max_length=32)

    def __str__(self) -> str:
        return self.mark


def revision() -> str:
    """Differs after any change to a unit, a region or a gateway."""
    # Plain SQL: every process asks several times a second, and the ORM took twenty times as long.
    with connection.cursor() as cursor:
        cursor.execute("SELECT mark FROM fleet_revision")
        return str(cursor.fetchall())


class SealedKeys(models.Model):
    """Its one row carries a change of the signing keys to the other servers."""

    sealed = models.BinaryField(help_text="keys.json, encrypted with a secret that is in it")

    def __str__(self) -> str:
        return "sealed keys"
