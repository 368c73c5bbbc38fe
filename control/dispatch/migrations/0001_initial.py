import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("fleet", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="ApprovalRule",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("from_units", models.PositiveIntegerField()),
                ("wait_s", models.PositiveIntegerField()),
            ],
        ),
        migrations.CreateModel(
            name="Scenario",
            fields=[
                ("name", models.CharField(max_length=32, primary_key=True, serialize=False)),
                ("title", models.CharField(max_length=200)),
                ("signal", models.CharField(max_length=64)),
                ("message", models.CharField(blank=True, max_length=32)),
                (
                    "seconds",
                    models.PositiveIntegerField(
                        default=0, help_text="0 for the signal's own length"
                    ),
                ),
                (
                    "regions",
                    models.JSONField(
                        default=list, help_text="Codes; used if a request gives no area"
                    ),
                ),
                (
                    "spoken",
                    models.BooleanField(
                        default=False, help_text="A shipped one has had its message"
                    ),
                ),
                ("removed", models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name="Activation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.BigIntegerField(
                        help_text="Of its order, once issued", null=True, unique=True
                    ),
                ),
                ("signal", models.CharField(max_length=64)),
                ("signal_code", models.PositiveIntegerField()),
                ("meaning", models.CharField(max_length=16)),
                ("scenario", models.CharField(blank=True, max_length=32)),
                ("message", models.CharField(blank=True, max_length=32)),
                (
                    "message_id",
                    models.PositiveBigIntegerField(default=0, help_text="Its short id; 0 for none"),
                ),
                ("mode", models.CharField(max_length=8)),
                ("priority", models.PositiveSmallIntegerField()),
                ("seconds", models.PositiveIntegerField()),
                ("area", models.JSONField(help_text="As it was asked for")),
                ("warnings", models.JSONField(default=list)),
                (
                    "staged",
                    models.BooleanField(default=False, help_text="A stage of a site's alarm"),
                ),
                ("actor", models.CharField(max_length=200)),
                (
                    "released_by",
                    models.CharField(blank=True, help_text="If it had to wait", max_length=200),
                ),
                ("requested_at", models.DateTimeField()),
                (
                    "started_at",
                    models.DateTimeField(help_text="While it waits: when the timer will start it"),
                ),
                ("ends_at", models.DateTimeField(db_index=True)),
                (
                    "stopped_at",
                    models.DateTimeField(
                        help_text="When it was stopped on all its units", null=True
                    ),
                ),
                (
                    "ended",
                    models.BooleanField(
                        default=False, help_text="So a clock set back cannot revive it"
                    ),
                ),
                (
                    "revision",
                    models.PositiveIntegerField(
                        default=0, help_text="Grows when it is stopped on any"
                    ),
                ),
                ("idempotency_key", models.CharField(max_length=200, null=True)),
                ("request_digest", models.CharField(max_length=64)),
                (
                    "corrects",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="corrections",
                        to="dispatch.activation",
                    ),
                ),
                ("regions", models.ManyToManyField(related_name="activations", to="fleet.region")),
            ],
        ),
        migrations.CreateModel(
            name="Delivery",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("sent", "Sent"),
                            ("received", "Received"),
                            ("sounded", "Sounded"),
                            ("failed", "Failed"),
                            ("unknown", "Unknown"),
                        ],
                        default="unknown",
                        max_length=8,
                    ),
                ),
                ("sent_at", models.DateTimeField(null=True)),
                (
                    "answered_at",
                    models.DateTimeField(help_text="When it reached its state", null=True),
                ),
                (
                    "sensed",
                    models.BooleanField(
                        default=False, help_text="The sound was heard, not only driven"
                    ),
                ),
                (
                    "cause",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("output-failed", "The output failed"),
                            ("cannot-render", "It cannot render this signal"),
                            ("too-late", "The order came after its end"),
                            ("unheard", "Driven, but no sound was sensed"),
                            ("no-speech", "It cannot carry speech"),
                            ("revoked", "The unit is revoked"),
                        ],
                        help_text="Of a failure",
                        max_length=32,
                    ),
                ),
                ("stopped", models.BooleanField(default=False)),
                ("stop_confirmed", models.BooleanField(default=False)),
                (
                    "activation",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        db_constraint=False,
                        related_name="deliveries",
                        to="dispatch.activation",
                    ),
                ),
                (
                    "unit",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        db_constraint=False,
                        related_name="deliveries",
                        to="fleet.unit",
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="activation",
            constraint=models.UniqueConstraint(
                fields=("actor", "idempotency_key"), name="one_per_request"
            ),
        ),
        migrations.AddConstraint(
            model_name="delivery",
            constraint=models.UniqueConstraint(fields=("activation", "unit"), name="one_delivery"),
        ),
    ]
