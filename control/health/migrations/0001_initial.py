import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("fleet", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Pulse",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="UnitHealth",
            fields=[
                (
                    "unit",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="health",
                        serialize=False,
                        to="fleet.unit",
                    ),
                ),
                ("connected", models.BooleanField()),
                ("heard_at", models.DateTimeField()),
                (
                    "stamp_ms",
                    models.BigIntegerField(help_text="Statuses no newer than this are replays"),
                ),
                ("sounding", models.BooleanField()),
                ("mains", models.BooleanField(null=True)),
                ("battery_percent", models.PositiveSmallIntegerField(null=True)),
                ("door_open", models.BooleanField(null=True)),
                (
                    "local",
                    models.BooleanField(default=False, help_text="Sounding by its own button"),
                ),
                (
                    "key_id",
                    models.PositiveIntegerField(
                        help_text="Of the signing key that it trusts", null=True
                    ),
                ),
                ("speaker", models.BooleanField(null=True)),
                ("motor_step_s", models.FloatField(default=0)),
                ("strobe", models.BooleanField(default=False)),
                ("senses_sound", models.BooleanField(default=False)),
                (
                    "listing",
                    models.PositiveBigIntegerField(default=0, help_text="The short id of its list"),
                ),
                (
                    "missing",
                    models.PositiveSmallIntegerField(default=0, help_text="Messages that it lacks"),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Fault",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=32)),
                ("raised_at", models.DateTimeField()),
                ("cleared_at", models.DateTimeField(null=True)),
                (
                    "unit",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="faults",
                        to="fleet.unit",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("cleared_at", None)),
                        fields=("unit", "kind"),
                        name="standing_fault",
                    )
                ],
            },
        ),
    ]
