"""The free-field formulas of Ukraine's State Emergency Service (DSNS)."""


def radius_m(level_db: float, at_m: float, needed_db: float) -> float:
    return float(at_m * 10 ** ((level_db - needed_db) / 20))
