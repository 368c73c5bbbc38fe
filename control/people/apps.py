from django.apps import AppConfig


class PeopleConfig(AppConfig):
    name = "control.people"

    def ready(self) -> None:
        from control.fleet.signals import imported

        imported.connect(_recount)


def _recount(**_: object) -> None:
    from control.people.recount import recount  # it loads the GIS stack

    recount()
