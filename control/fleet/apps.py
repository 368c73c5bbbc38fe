from django.apps import AppConfig
from django.db.models.signals import post_migrate

from control.fleet import revisions


class FleetConfig(AppConfig):
    name = "control.fleet"

    def ready(self) -> None:
        post_migrate.connect(revisions.install, sender=self)
