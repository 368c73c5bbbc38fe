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
            name="PlayerLevel",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("level_db", models.FloatField(help_text="Relative to the rated input")),
            ],
        ),
        migrations.CreateModel(
            name="Recording",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=32, unique=True)),
                ("emergency", models.BooleanField()),
                ("seconds", models.FloatField()),
                ("gain_db", models.FloatField(help_text="All that was done to it")),
                ("sha256", models.CharField(max_length=64)),
                ("data", models.BinaryField(help_text="FLAC")),
            ],
        ),
        migrations.CreateModel(
            name="Site",
            fields=[
                (
                    "region",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="site",
                        serialize=False,
                        to="fleet.region",
                    ),
                ),
                ("confirm_s", models.PositiveIntegerField(default=180)),
                (
                    "widen_s",
                    models.PositiveIntegerField(help_text="Null: never by itself", null=True),
                ),
                (
                    "direct",
                    models.BooleanField(
                        default=False, help_text="A call point skips the announcement"
                    ),
                ),
                (
                    "messages",
                    models.JSONField(
                        default=dict, help_text="Names by part, where not the usual ones"
                    ),
                ),
                ("confirm_at", models.DateTimeField(null=True)),
                ("widen_at", models.DateTimeField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name="PlayerStop",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("actor", models.CharField(max_length=200)),
                (
                    "region",
                    models.ForeignKey(
                        help_text="Null: everywhere",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="fleet.region",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Channel",
            fields=[
                (
                    "activation",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="channel",
                        serialize=False,
                        to="dispatch.activation",
                    ),
                ),
                (
                    "heard_at",
                    models.DateTimeField(help_text="When sound last came from its console"),
                ),
                (
                    "voiced_at",
                    models.DateTimeField(help_text="When that was more than silence", null=True),
                ),
                (
                    "ending",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("released", "It was released."),
                            ("played", "The recording has ended."),
                            ("stopped", "It was stopped."),
                            ("cut", "An emergency has cut it. Release, and speak as an emergency."),
                            ("taken", "A microphone has taken over."),
                            ("limit", "It has reached its time limit."),
                            ("vanished", "No sound came from the console."),
                            ("dead", "The microphone is dead."),
                            ("idle", "Nothing was said for 10 s."),
                        ],
                        db_index=True,
                        max_length=16,
                    ),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="voice.recording",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Zone",
            fields=[
                (
                    "region",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="zone",
                        serialize=False,
                        to="fleet.region",
                    ),
                ),
                (
                    "stage",
                    models.CharField(
                        choices=[
                            ("quiet", "Quiet"),
                            ("announcement", "Announcement"),
                            ("waiting", "Waiting"),
                            ("confirmed", "Confirmed"),
                            ("sweep", "Sweep"),
                            ("silenced", "Silenced"),
                            ("false-alarm", "False Alarm"),
                        ],
                        default="quiet",
                        max_length=16,
                    ),
                ),
                ("alarmed", models.BooleanField(default=False, help_text="For dispatch to see")),
                ("since", models.DateTimeField(null=True)),
                (
                    "tripped",
                    models.JSONField(default=list, help_text="Its detectors in this alarm"),
                ),
                (
                    "activation",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="dispatch.activation",
                    ),
                ),
                (
                    "linked",
                    models.ManyToManyField(
                        help_text="Its detectors reach these too", related_name="+", to="voice.zone"
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="zones",
                        to="voice.site",
                    ),
                ),
            ],
        ),
    ]
