"""Published covering problems."""

import csv

import numpy as np
import pandas as pd
from scipy import sparse


def or_library(folder):
    """Name, matrix, costs and known optimum of each of Beasley's problems."""
    with (folder / "optima.csv").open() as file:
        optima = list(csv.reader(file))[1:]
    for name, *_, optimum in optima:
        numbers = iter(map(int, (folder / name).with_suffix(".txt").read_text().split()))
        rows, columns = next(numbers), next(numbers)
        costs = np.array([next(numbers) for _ in range(columns)], float)
        covers = sparse.lil_array((rows, columns), dtype=bool)
        for row in range(rows):
            covers[row, [next(numbers) - 1 for _ in range(next(numbers))]] = True
        yield name, covers.tocsc(), costs, float(optimum)


def stores(folder):
    """spopt's tracts by the stores within 5 km of them, and the tracts' people."""
    trips = pd.read_csv(next(folder.glob("SF_network_distance*")))
    near = trips.pivot(index="DestinationName", columns="name", values="distance") <= 5000
    tracts = pd.read_csv(next(folder.glob("SF_demand*"))).set_index("NAME")
    return sparse.csc_array(near.to_numpy()), tracts["POP2000"][near.index].to_numpy(float)
