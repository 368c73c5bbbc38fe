import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("dispatch", "0001_initial"),
        ("fleet", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Responsible",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("user", models.CharField(max_length=150)),
                ("name", models.CharField(blank=True, max_length=200)),
                ("phone", models.CharField(blank=True, max_length=200)),
                ("email", models.CharField(blank=True, max_length=254)),
                (
                    "region",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="fleet.region",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("due_at", models.DateTimeField(db_index=True)),
                ("mode", models.CharField(max_length=8)),
                (
                    "outcome",
                    models.CharField(
                        choices=[
                            ("ran", "Ran"),
                            ("interrupted", "Interrupted"),
                            ("skipped", "Skipped"),
                            ("missed", "Missed"),
                        ],
                        max_length=16,
                    ),
                ),
                ("reason", models.TextField(blank=True)),
                ("under_way", models.BooleanField(db_index=True, default=False)),
                (
                    "activation",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="run",
                        to="dispatch.activation",
                    ),
                ),
                ("regions", models.ManyToManyField(related_name="+", to="fleet.region")),
            ],
        ),
        migrations.CreateModel(
            name="LeftOut",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("reason", models.CharField(max_length=32)),
                (
                    "unit",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="fleet.unit",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="left_out",
                        to="upkeep.run",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Schedule",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=32, unique=True)),
                ("mode", models.CharField(max_length=8)),
                ("seconds", models.PositiveSmallIntegerField(help_text="0 for an announcement")),
                (
                    "message",
                    models.CharField(blank=True, help_text="Of an announcement", max_length=32),
                ),
                (
                    "when",
                    models.CharField(help_text="In the words of `recurrence`", max_length=200),
                ),
                ("zone", models.CharField(max_length=64)),
                ("set_by", models.CharField(max_length=200)),
                ("set_at", models.DateTimeField()),
                (
                    "done_until",
                    models.DateTimeField(
                        help_text="All that fell due up to this has been dealt with"
                    ),
                ),
                ("removed", models.BooleanField(default=False)),
                ("regions", models.ManyToManyField(related_name="+", to="fleet.region")),
            ],
        ),
        migrations.AddField(
            model_name="run",
            name="schedule",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="runs",
                to="upkeep.schedule",
            ),
        ),
        migrations.CreateModel(
            name="Inspection",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField()),
                ("inspector", models.CharField(max_length=200)),
                ("passed", models.BooleanField()),
                ("notes", models.TextField(blank=True)),
                ("place", models.TextField(blank=True, help_text="Where audibility was checked")),
                ("signal_db", models.FloatField(null=True)),
                ("noise_db", models.FloatField(null=True)),
                ("heard", models.BooleanField(help_text="By a listening test", null=True)),
                (
                    "audible",
                    models.BooleanField(
                        help_text="The verdict; null if it was not checked", null=True
                    ),
                ),
                ("recorded_by", models.CharField(max_length=200)),
                ("recorded_at", models.DateTimeField()),
                ("withdrawn", models.BooleanField(default=False)),
                (
                    "unit",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="inspections",
                        to="fleet.unit",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("withdrawn", False)),
                        fields=("unit", "date"),
                        name="one_inspection",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Installed",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("location", models.TextField(null=True)),
                ("equipment", models.TextField(null=True)),
                ("load_w", models.FloatField(null=True)),
                ("load_ohm", models.FloatField(null=True)),
                ("settings", models.TextField(null=True)),
                ("level_db", models.FloatField(null=True)),
                ("level_at_m", models.FloatField(null=True)),
                ("noise_db", models.FloatField(null=True)),
                ("sti", models.FloatField(null=True)),
                ("battery_ah", models.FloatField(null=True)),
                ("battery_fitted", models.DateField(null=True)),
                ("notes", models.TextField(null=True)),
                (
                    "changed",
                    models.JSONField(help_text="The fields that differ from the version before"),
                ),
                (
                    "alters_sound",
                    models.BooleanField(help_text="So audibility must be checked again"),
                ),
                ("recorded_by", models.CharField(max_length=200)),
                ("recorded_at", models.DateTimeField()),
                ("current", models.BooleanField(default=True)),
                (
                    "unit",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="installed",
                        to="fleet.unit",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("current", True)),
                        fields=("unit",),
                        name="one_current_record",
                    )
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(fields=("schedule", "due_at"), name="one_run"),
        ),
    ]
