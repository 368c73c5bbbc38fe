import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("fleet", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Battery",
            fields=[
                (
                    "unit",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="battery",
                        serialize=False,
                        to="fleet.unit",
                    ),
                ),
                ("phase", models.CharField(max_length=8)),
                ("phase_at", models.DateTimeField()),
                ("from_at", models.DateTimeField()),
                ("from_percent", models.PositiveSmallIntegerField()),
                ("seen_at", models.DateTimeField()),
                ("standby_percent_per_h", models.FloatField(null=True)),
                ("alarm_percent_per_h", models.FloatField(null=True)),
                ("measured_at", models.DateTimeField(null=True)),
                ("slow_recharge", models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name="GatewayHealth",
            fields=[
                ("eui", models.CharField(max_length=16, primary_key=True, serialize=False)),
                (
                    "up",
                    models.BooleanField(
                        help_text="Null until it is known, and with no units", null=True
                    ),
                ),
                ("spent_s", models.FloatField(default=0, help_text="Its airtime in the last hour")),
                (
                    "ledger",
                    models.JSONField(
                        default=dict, help_text="By sub-band: ages and airtimes, when stored"
                    ),
                ),
                ("stored_at", models.DateTimeField()),
            ],
        ),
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
                ("sounding", models.BooleanField()),
                ("mains", models.BooleanField(null=True)),
                ("battery_percent", models.PositiveSmallIntegerField(null=True)),
                ("battery_volts", models.FloatField(null=True)),
                ("temperature_c", models.SmallIntegerField(null=True)),
                ("door_open", models.BooleanField(null=True)),
                (
                    "link_percent",
                    models.PositiveSmallIntegerField(help_text="Heartbeats that came", null=True),
                ),
                ("round_trip_ms", models.PositiveIntegerField(null=True)),
                ("clock_offset_s", models.IntegerField(null=True)),
                ("firmware", models.CharField(max_length=16, null=True)),
                ("messages_missing", models.PositiveSmallIntegerField(null=True)),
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
                (
                    "mqtt_until",
                    models.DateTimeField(help_text="When this link will count as lost", null=True),
                ),
                ("lora_until", models.DateTimeField(null=True)),
                ("rssi_dbm", models.FloatField(help_text="At the gateway", null=True)),
                ("snr_db", models.FloatField(null=True)),
                ("heard_at", models.DateTimeField()),
                (
                    "stamp_ms",
                    models.BigIntegerField(help_text="Statuses no newer than this are replays"),
                ),
                (
                    "unstudied",
                    models.BooleanField(
                        default=True, help_text="Not yet in history and its battery"
                    ),
                ),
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
            ],
            options={
                "abstract": False,
            },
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
                ("detail", models.CharField(blank=True, max_length=200)),
                ("raised_at", models.DateTimeField()),
                (
                    "announced_at",
                    models.DateTimeField(
                        help_text="When it became an alarm, or was held", null=True
                    ),
                ),
                (
                    "logged",
                    models.BooleanField(
                        default=False, help_text="By itself, and not under its cause"
                    ),
                ),
                ("cleared_at", models.DateTimeField(null=True)),
                ("closed_at", models.DateTimeField(db_index=True, null=True)),
                ("returns", models.PositiveIntegerField(default=0)),
                (
                    "waiting",
                    models.BooleanField(db_index=True, default=False, help_text="To be accepted"),
                ),
                ("accepted_by", models.CharField(blank=True, max_length=200)),
                ("shelved_until", models.DateTimeField(db_index=True, null=True)),
                ("shelved_by", models.CharField(blank=True, max_length=200)),
                ("shelved_reason", models.TextField(blank=True)),
                (
                    "held_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="held",
                        to="health.fault",
                    ),
                ),
                (
                    "region",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="fleet.region",
                    ),
                ),
                (
                    "unit",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="faults",
                        to="fleet.unit",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("closed_at", None)),
                        fields=("unit", "kind"),
                        name="open_fault",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Sample",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("sounding", models.BooleanField()),
                ("mains", models.BooleanField(null=True)),
                ("battery_percent", models.PositiveSmallIntegerField(null=True)),
                ("battery_volts", models.FloatField(null=True)),
                ("temperature_c", models.SmallIntegerField(null=True)),
                ("door_open", models.BooleanField(null=True)),
                (
                    "link_percent",
                    models.PositiveSmallIntegerField(help_text="Heartbeats that came", null=True),
                ),
                ("round_trip_ms", models.PositiveIntegerField(null=True)),
                ("clock_offset_s", models.IntegerField(null=True)),
                ("firmware", models.CharField(max_length=16, null=True)),
                ("messages_missing", models.PositiveSmallIntegerField(null=True)),
                ("at", models.DateTimeField()),
                ("keep_until", models.DateTimeField(db_index=True)),
                (
                    "unit",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="samples",
                        to="fleet.unit",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["unit", "id"], name="samples_of_unit")],
            },
        ),
        migrations.AddIndex(
            model_name="unithealth",
            index=models.Index(
                condition=models.Q(("unstudied", True)), fields=["unit"], name="unstudied"
            ),
        ),
    ]
