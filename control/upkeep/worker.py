from datetime import datetime


def step(now: datetime) -> None:
    pass


def problems(now: datetime) -> set[str]:
    return set()
