import uuid

import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("fleet", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Recipient",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=64, unique=True)),
                ("address", models.CharField(help_text="A URL may hold a secret", max_length=2000)),
                (
                    "secret",
                    models.CharField(blank=True, help_text="Only a webhook has one", max_length=64),
                ),
                ("language", models.CharField(max_length=2)),
                ("time_zone", models.CharField(max_length=64)),
                (
                    "only",
                    models.CharField(
                        blank=True,
                        choices=[("activations", "Activations"), ("faults", "Faults")],
                        max_length=16,
                    ),
                ),
                ("least_priority", models.CharField(max_length=8)),
                (
                    "read_to",
                    models.BigIntegerField(
                        help_text="The last log-book entry that was looked at for it"
                    ),
                ),
                ("sent_at", models.DateTimeField(null=True)),
                ("faults_sent_at", models.DateTimeField(null=True)),
                (
                    "failures",
                    models.PositiveIntegerField(default=0, help_text="Since it last took a notice"),
                ),
                ("failing_since", models.DateTimeField(null=True)),
                ("failed_at", models.DateTimeField(null=True)),
                ("failure", models.CharField(blank=True, help_text="The last one", max_length=300)),
                ("retry_at", models.DateTimeField(null=True)),
                (
                    "throttled",
                    models.BooleanField(default=False, help_text="It asked for that wait itself"),
                ),
                (
                    "gone",
                    models.BooleanField(
                        default=False, help_text="It answered 410, so it gets no more"
                    ),
                ),
                (
                    "regions",
                    models.ManyToManyField(
                        help_text="None is everywhere", related_name="+", to="fleet.region"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Notice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.UUIDField(default=uuid.uuid4, help_text="The same in every try")),
                (
                    "topic",
                    models.CharField(
                        choices=[("activations", "Activations"), ("faults", "Faults")],
                        max_length=16,
                    ),
                ),
                ("priority", models.PositiveSmallIntegerField(help_text="Its place in PRIORITIES")),
                ("event", models.JSONField(help_text="A webhook's body, with its version")),
                ("queued_at", models.DateTimeField(db_index=True)),
                ("refusals", models.PositiveSmallIntegerField(default=0)),
                (
                    "aside_until",
                    models.DateTimeField(help_text="Refused often: others go first", null=True),
                ),
                (
                    "recipient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="notices",
                        to="notify.recipient",
                    ),
                ),
            ],
        ),
    ]
