import django.db.models.deletion
from django.db import migrations, models

import control.fleet.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("dispatch", "0001_initial"),
        ("fleet", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Incident",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "key",
                    models.CharField(
                        db_index=True, help_text="The same from any source", max_length=600
                    ),
                ),
                ("titles", models.JSONField(default=dict, help_text="By language")),
                ("place", models.CharField(blank=True, max_length=300)),
                ("events", models.JSONField(default=list)),
                ("severity", models.CharField(blank=True, max_length=8)),
                (
                    "ranks",
                    models.JSONField(
                        default=list, help_text="[unit, rank of severity] in its area"
                    ),
                ),
                ("regions", models.JSONField(default=list, help_text="Those that it named")),
                (
                    "unplaced",
                    models.CharField(blank=True, help_text="Its unknown id", max_length=200),
                ),
                (
                    "owed",
                    models.JSONField(
                        default=list, help_text="Units whose all-clear it has held back"
                    ),
                ),
                ("began_at", models.DateTimeField(help_text="By the source's clock")),
                (
                    "stamp",
                    models.DateTimeField(help_text="Of its newest message, by the source's clock"),
                ),
                ("changed_at", models.DateTimeField(db_index=True)),
                ("seen_at", models.DateTimeField()),
                (
                    "missing",
                    models.BooleanField(default=False, help_text="From the source's last list"),
                ),
                (
                    "due_at",
                    models.DateTimeField(help_text="When a further part takes effect", null=True),
                ),
                ("expires_at", models.DateTimeField(null=True)),
                ("ended_at", models.DateTimeField(db_index=True, null=True)),
                (
                    "ending",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("matches", "It matches the rule."),
                            ("risen", "It has become more severe."),
                            ("over", "The source says that the danger is over."),
                            ("late", "It came later than the rule allows."),
                            ("paused", "The rule is paused, so it only proposes."),
                            (
                                "restored",
                                "It is from before a restore, so it may have sounded or ended "
                                "already.",
                            ),
                            ("returned", "It had ended, and the source lists it again."),
                            (
                                "another",
                                "It may be a new alert, after one whose end was not heard.",
                            ),
                            ("silent", "The sensor fell silent before its delay was over."),
                            (
                                "coarse",
                                "Its shape cannot be used, and its codes may cover too much.",
                            ),
                            (
                                "person-warned",
                                "A person has given a warning there, which may still hold.",
                            ),
                            ("accepted", "A person accepted the proposal."),
                            ("dismissed", "A person dismissed the proposal."),
                            ("not-actual", "Its status is not Actual."),
                            ("not-public", "Its scope is not Public."),
                            ("not-an-alert", "It warns of nothing."),
                            ("own", "It is this network's own message."),
                            ("superseded", "A later message has replaced it."),
                            ("cancelled", "Its issuer has cancelled it."),
                            ("closed", "A person has closed it."),
                            ("renewed", "A new alert has taken its place."),
                            ("expired", "It has expired."),
                            ("not-yet", "It is not in effect yet, and will be judged then."),
                            ("past", "Its urgency is Past."),
                            ("no-area", "It has no area that can be used."),
                            ("unknown-codes", "No region has its area's codes."),
                            (
                                "swapped",
                                "Its area holds sirens only if latitude and longitude are swapped.",
                            ),
                            ("no-sirens", "No siren stands in its area."),
                            ("no-rule", "No rule takes this event at this severity."),
                            ("outside", "It lies outside the rule's regions."),
                            ("warned", "It has been acted on already."),
                            ("withdrawn", "What was waiting to sound no longer applies."),
                            ("held", "Another alert still stands there, so there is no all-clear."),
                            ("no-all-clear", "It is over, and no rule gives an all-clear."),
                            ("never-sounded", "It is over, and nothing had sounded."),
                            ("failed", "The rule's scenario cannot sound."),
                        ],
                        max_length=16,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Rule",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=32, unique=True)),
                ("events", models.JSONField(default=list)),
                ("severities", models.JSONField(default=list)),
                ("urgencies", models.JSONField(default=list)),
                ("certainties", models.JSONField(default=list)),
                (
                    "regions",
                    models.JSONField(
                        default=list, help_text="Primary keys; the alert is clipped to them"
                    ),
                ),
                ("scenario", models.CharField(max_length=32)),
                ("all_clear", models.CharField(blank=True, max_length=32)),
                (
                    "action",
                    models.CharField(
                        choices=[
                            ("sound", "Sound at once"),
                            ("countdown", "Sound unless cancelled"),
                            ("propose", "Propose to the dispatcher"),
                            ("none", "Do not sound"),
                        ],
                        default="propose",
                        max_length=16,
                    ),
                ),
                ("wait_s", models.PositiveIntegerField(default=30)),
                ("late_s", models.PositiveIntegerField(default=300)),
                (
                    "when_late",
                    models.CharField(
                        choices=[
                            ("sound", "Sound at once"),
                            ("countdown", "Sound unless cancelled"),
                            ("propose", "Propose to the dispatcher"),
                            ("none", "Do not sound"),
                        ],
                        default="propose",
                        max_length=16,
                    ),
                ),
                ("paused", models.BooleanField(default=False)),
                (
                    "restored_at",
                    models.DateTimeField(help_text="It only proposes what is older", null=True),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Source",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=32, unique=True)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("cap", "CAP"),
                            ("ukrainealarm", "api.ukrainealarm.com"),
                            ("alerts-in-ua", "alerts.in.ua"),
                            ("sensor", "Sensor or panel"),
                        ],
                        max_length=16,
                    ),
                ),
                ("url", models.CharField(blank=True, help_text="If it is polled", max_length=2000)),
                (
                    "token",
                    models.CharField(blank=True, help_text="Sent with each poll", max_length=2000),
                ),
                ("poll_s", models.PositiveIntegerField(null=True)),
                ("silence_s", models.PositiveIntegerField(null=True)),
                ("lag_s", models.PositiveIntegerField(null=True)),
                (
                    "hosts",
                    models.JSONField(
                        default=list, help_text="To which links are followed, beside its own"
                    ),
                ),
                (
                    "private",
                    models.BooleanField(
                        default=False, help_text="Restricted and Private alerts count"
                    ),
                ),
                ("webhook_url", models.CharField(blank=True, max_length=2000)),
                (
                    "public_key",
                    models.TextField(blank=True, help_text="Of webhooks, if a person gave it"),
                ),
                (
                    "salt",
                    models.CharField(
                        default=control.fleet.models.new_secret,
                        help_text="Of its push token",
                        max_length=64,
                    ),
                ),
                ("changed_at", models.DateTimeField()),
                (
                    "poll_at",
                    models.DateTimeField(help_text="No request goes out before this", null=True),
                ),
                (
                    "errands",
                    models.JSONField(
                        default=dict, help_text="When each may next take a poll's turn"
                    ),
                ),
                ("fetched_key", models.TextField(blank=True)),
                ("heard_at", models.DateTimeField(null=True)),
                (
                    "stamp",
                    models.DateTimeField(help_text="Of its last list, by its own clock", null=True),
                ),
                (
                    "error",
                    models.CharField(blank=True, help_text="Of its last poll", max_length=300),
                ),
                (
                    "refusal",
                    models.CharField(blank=True, help_text="Of one message", max_length=300),
                ),
                ("refused_at", models.DateTimeField(null=True)),
                ("last_lag_s", models.FloatField(null=True)),
                ("late_at", models.DateTimeField(null=True)),
                (
                    "unhooked",
                    models.PositiveIntegerField(
                        default=0, help_text="Polls with news since a webhook"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Geocode",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("scheme", models.CharField(max_length=200)),
                ("value", models.CharField(max_length=200)),
                (
                    "key",
                    models.CharField(help_text="Both, normalised", max_length=800, unique=True),
                ),
                ("name", models.CharField(blank=True, max_length=200)),
                (
                    "lineage",
                    models.JSONField(default=list, help_text="The names of the areas above it"),
                ),
                (
                    "parent",
                    models.CharField(blank=True, help_text="Its parent's value", max_length=200),
                ),
                (
                    "elsewhere",
                    models.BooleanField(default=False, help_text="None of our regions lies in it"),
                ),
                ("by_person", models.BooleanField(default=False)),
                ("regions", models.ManyToManyField(related_name="+", to="fleet.region")),
            ],
        ),
        migrations.CreateModel(
            name="Bulletin",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(db_index=True)),
                ("warning", models.JSONField()),
                (
                    "incident",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="bulletins",
                        to="feeds.incident",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Mention",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("identifier", models.CharField(db_index=True, max_length=300)),
                ("sender", models.CharField(max_length=300)),
                ("sent_at", models.DateTimeField(null=True)),
                ("came", models.BooleanField()),
                (
                    "incident",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="mentions",
                        to="feeds.incident",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Decision",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField()),
                ("actor", models.CharField(max_length=200)),
                (
                    "action",
                    models.CharField(
                        choices=[
                            ("sound", "Sound at once"),
                            ("countdown", "Sound unless cancelled"),
                            ("propose", "Propose to the dispatcher"),
                            ("none", "Do not sound"),
                        ],
                        max_length=16,
                    ),
                ),
                (
                    "reason",
                    models.CharField(
                        choices=[
                            ("matches", "It matches the rule."),
                            ("risen", "It has become more severe."),
                            ("over", "The source says that the danger is over."),
                            ("late", "It came later than the rule allows."),
                            ("paused", "The rule is paused, so it only proposes."),
                            (
                                "restored",
                                "It is from before a restore, so it may have sounded or ended "
                                "already.",
                            ),
                            ("returned", "It had ended, and the source lists it again."),
                            (
                                "another",
                                "It may be a new alert, after one whose end was not heard.",
                            ),
                            ("silent", "The sensor fell silent before its delay was over."),
                            (
                                "coarse",
                                "Its shape cannot be used, and its codes may cover too much.",
                            ),
                            (
                                "person-warned",
                                "A person has given a warning there, which may still hold.",
                            ),
                            ("accepted", "A person accepted the proposal."),
                            ("dismissed", "A person dismissed the proposal."),
                            ("not-actual", "Its status is not Actual."),
                            ("not-public", "Its scope is not Public."),
                            ("not-an-alert", "It warns of nothing."),
                            ("own", "It is this network's own message."),
                            ("superseded", "A later message has replaced it."),
                            ("cancelled", "Its issuer has cancelled it."),
                            ("closed", "A person has closed it."),
                            ("renewed", "A new alert has taken its place."),
                            ("expired", "It has expired."),
                            ("not-yet", "It is not in effect yet, and will be judged then."),
                            ("past", "Its urgency is Past."),
                            ("no-area", "It has no area that can be used."),
                            ("unknown-codes", "No region has its area's codes."),
                            (
                                "swapped",
                                "Its area holds sirens only if latitude and longitude are swapped.",
                            ),
                            ("no-sirens", "No siren stands in its area."),
                            ("no-rule", "No rule takes this event at this severity."),
                            ("outside", "It lies outside the rule's regions."),
                            ("warned", "It has been acted on already."),
                            ("withdrawn", "What was waiting to sound no longer applies."),
                            ("held", "Another alert still stands there, so there is no all-clear."),
                            ("no-all-clear", "It is over, and no rule gives an all-clear."),
                            ("never-sounded", "It is over, and nothing had sounded."),
                            ("failed", "The rule's scenario cannot sound."),
                        ],
                        max_length=16,
                    ),
                ),
                ("scenario", models.CharField(blank=True, max_length=32)),
                ("all_clear", models.BooleanField(default=False)),
                ("lag_s", models.FloatField(null=True)),
                ("sirens", models.PositiveIntegerField(default=0)),
                (
                    "ranks",
                    models.JSONField(
                        default=list, help_text="[unit, rank of severity] where it holds"
                    ),
                ),
                (
                    "waiting",
                    models.BooleanField(db_index=True, default=False, help_text="An open proposal"),
                ),
                (
                    "activation",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="decision",
                        to="dispatch.activation",
                    ),
                ),
                (
                    "incident",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="decisions",
                        to="feeds.incident",
                    ),
                ),
                (
                    "rule",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="feeds.rule",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="rule",
            name="source",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="rules", to="feeds.source"
            ),
        ),
        migrations.AddField(
            model_name="incident",
            name="source",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="incidents",
                to="feeds.source",
            ),
        ),
        migrations.CreateModel(
            name="Sensor",
            fields=[
                (
                    "source",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="sensor",
                        serialize=False,
                        to="feeds.source",
                    ),
                ),
                (
                    "role",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("detector", "Detector"),
                            ("call-point", "Call Point"),
                            ("earthquake", "Earthquake"),
                        ],
                        help_text="At a site",
                        max_length=16,
                    ),
                ),
                (
                    "field",
                    models.CharField(blank=True, help_text="A path in its JSON", max_length=200),
                ),
                ("threshold", models.FloatField(help_text="Of the red level", null=True)),
                ("early_threshold", models.FloatField(help_text="Of the yellow level", null=True)),
                (
                    "falling",
                    models.BooleanField(default=False, help_text="Low, or open, is the alarm"),
                ),
                ("delay_s", models.PositiveIntegerField(default=0)),
                ("reset_s", models.PositiveIntegerField(default=60)),
                ("lowest", models.FloatField(null=True)),
                ("highest", models.FloatField(null=True)),
                ("value", models.FloatField(null=True)),
                (
                    "since",
                    models.JSONField(
                        default=dict, help_text="By level: since when it is reached, or not"
                    ),
                ),
                ("level", models.CharField(blank=True, max_length=8)),
                ("regions", models.ManyToManyField(related_name="+", to="fleet.region")),
            ],
        ),
    ]
