from django.apps import AppConfig

from control.fleet.signals import imported


def _adopt_zones(sender: object, **_: object) -> None:
    from control.voice.sites import adopt_zones, all_sites, changing

    for site in all_sites():
        with changing():
            adopt_zones(site)


class VoiceConfig(AppConfig):
    name = "control.voice"

    def ready(self) -> None:
        imported.connect(_adopt_zones)
