import django.db.models.deletion
from django.db import migrations, models

import control.fleet.models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Gateway",
            fields=[
                ("eui", models.CharField(max_length=16, primary_key=True, serialize=False)),
                ("name", models.CharField(blank=True, max_length=200)),
                ("lat", models.FloatField(null=True)),
                ("lon", models.FloatField(null=True)),
                ("plan", models.CharField(blank=True, max_length=200)),
                (
                    "seed",
                    models.CharField(
                        blank=True, help_text="Its first EUI, if replaced", max_length=16
                    ),
                ),
                ("settings", models.JSONField(default=dict, help_text="Those that were given")),
            ],
        ),
        migrations.CreateModel(
            name="Revision",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("mark", models.CharField(max_length=32)),
            ],
        ),
        migrations.CreateModel(
            name="SealedKeys",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "sealed",
                    models.BinaryField(
                        help_text="keys.json, encrypted with a secret that is in it"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Region",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.CharField(max_length=64, unique=True)),
                ("name", models.CharField(max_length=200)),
                ("boundary", models.BinaryField(help_text="WKB in WGS 84", null=True)),
                (
                    "outline",
                    models.JSONField(
                        help_text="The boundary as coarser GeoJSON, for maps", null=True
                    ),
                ),
                (
                    "plan",
                    models.CharField(blank=True, help_text="If made for a plan", max_length=200),
                ),
                (
                    "parent",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="children",
                        to="fleet.region",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Unit",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, unique=True)),
                ("address", models.PositiveIntegerField(unique=True)),
                (
                    "secret",
                    models.CharField(default=control.fleet.models.new_secret, max_length=64),
                ),
                ("lat", models.FloatField()),
                ("lon", models.FloatField()),
                ("model", models.CharField(blank=True, max_length=200)),
                ("plan", models.CharField(blank=True, max_length=200)),
                ("links", models.CharField(default="mqtt", max_length=16)),
                (
                    "gateway",
                    models.CharField(blank=True, help_text="An EUI, if it has LoRa", max_length=16),
                ),
                ("backup_gateway", models.CharField(blank=True, max_length=16)),
                (
                    "site_zone",
                    models.CharField(
                        blank=True,
                        help_text="A region's code, if its position cannot tell",
                        max_length=64,
                    ),
                ),
                (
                    "standby_h",
                    models.FloatField(
                        help_text="Its battery's rating; 0 with no battery", null=True
                    ),
                ),
                ("simulated", models.BooleanField(default=False)),
                (
                    "revoked_at",
                    models.DateTimeField(help_text="No login or order reaches it since", null=True),
                ),
                (
                    "retired_at",
                    models.DateTimeField(help_text="Taken down, so counted nowhere", null=True),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "regions",
                    models.ManyToManyField(
                        help_text="Those it stands in, and all their ancestors",
                        related_name="units",
                        to="fleet.region",
                    ),
                ),
            ],
        ),
    ]
