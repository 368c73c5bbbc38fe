import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Arrays",
            fields=[
                ("digest", models.CharField(max_length=64, primary_key=True, serialize=False)),
                ("data", models.BinaryField()),
            ],
        ),
        migrations.CreateModel(
            name="Survey",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("stored_at", models.DateTimeField()),
                (
                    "counted",
                    models.BooleanField(
                        default=False, help_text="Its tally follows the last import"
                    ),
                ),
                ("area", models.BinaryField(help_text="WKB in WGS 84")),
                (
                    "sirens",
                    models.JSONField(help_text="In the file's order, each with its `unit` or null"),
                ),
                (
                    "cells",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="people.arrays",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Tally",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("study", models.CharField(max_length=200)),
                ("since", models.DateTimeField()),
                ("until", models.DateTimeField(null=True)),
                (
                    "inputs",
                    models.CharField(
                        help_text="A digest of what its table was made from", max_length=64
                    ),
                ),
                ("covered", models.FloatField(help_text="The people who hear any of its units")),
                ("units", models.JSONField(help_text="Primary keys, in the order of its table")),
                (
                    "stale",
                    models.JSONField(
                        help_text="Units moved or changed since, or in its area and left out"
                    ),
                ),
                (
                    "shares",
                    models.JSONField(
                        help_text="Pairs: a region, and the share of its area that this has"
                    ),
                ),
                (
                    "survey",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="tallies",
                        to="people.survey",
                    ),
                ),
                (
                    "table",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="people.arrays",
                    ),
                ),
            ],
        ),
    ]
