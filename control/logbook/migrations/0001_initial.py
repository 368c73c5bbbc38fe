from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Entry",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        help_text="1, 2, 3... in the order of commits",
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                (
                    "version",
                    models.PositiveSmallIntegerField(
                        help_text="Of the form in which it was hashed"
                    ),
                ),
                ("at", models.DateTimeField(db_index=True)),
                ("kind", models.CharField(db_index=True, max_length=32)),
                ("actor", models.CharField(max_length=200)),
                ("details", models.JSONField()),
                (
                    "previous",
                    models.CharField(help_text="The hash of the entry before", max_length=64),
                ),
                ("hash", models.CharField(max_length=64)),
                (
                    "seal",
                    models.CharField(
                        help_text="Of the hash, by a key outside the database", max_length=32
                    ),
                ),
                ("unit", models.CharField(max_length=200, null=True)),
                ("region", models.CharField(max_length=200, null=True)),
                ("activation", models.BigIntegerField(null=True)),
                ("refers_to", models.BigIntegerField(help_text="An earlier entry", null=True)),
            ],
            options={
                "base_manager_name": "objects",
                "indexes": [
                    models.Index(
                        condition=models.Q(("unit__isnull", False)),
                        fields=["unit"],
                        name="logbook_unit",
                    ),
                    models.Index(
                        condition=models.Q(("region__isnull", False)),
                        fields=["region"],
                        name="logbook_region",
                    ),
                    models.Index(
                        condition=models.Q(("activation__isnull", False)),
                        fields=["activation"],
                        name="logbook_activation",
                    ),
                    models.Index(
                        condition=models.Q(("refers_to__isnull", False)),
                        fields=["refers_to"],
                        name="logbook_refers_to",
                    ),
                ],
            },
        ),
    ]
