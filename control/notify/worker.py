from datetime import datetime


def step(now: datetime) -> None:
    pass
