"""The cover problem: choose options, at most one a site, so that people hear enough of them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from planning.compiled import kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]

TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Problem:
    """Rows are demand points and columns are options. A site's options are adjacent."""

    covers: sparse.csc_array
    people: Floats
    need: Ints  # how many chosen options must cover each row
    must: Bools  # rows that may not be left out
    region: Ints  # each row's index into `floors`
    floors: Floats  # people to cover in each region
    costs: Floats
    site: Ints  # of each option
    required: Bools  # sites that must take one of their options
    wanted: float = 0  # people to cover at least cost, unless there is a budget
    budget: float = math.inf

    @classmethod
    def plain(cls, covers: sparse.sparray, costs: Floats, people: Floats) -> "Problem":
        """One option a site, with no regions and nothing compulsory."""
        rows, options = covers.shape
        return cls(
            covers=sparse.csc_array(covers != 0),
            people=people,
            need=np.ones(rows, np.int16),
            must=np.zeros(rows, np.bool_),
            region=np.zeros(rows, np.int32),
            floors=np.zeros(1),
            costs=costs,
            site=np.arange(options),
            required=np.zeros(options, np.bool_),
        )

    @property
    def has_budget(self) -> bool:
        return self.budget < math.inf

    @cached_property
    def by_row(self) -> sparse.csr_array:
        return self.covers.tocsr()

    @cached_property
    def site_starts(self) -> Ints:
        return np.searchsorted(self.site, np.arange(len(self.required) + 1))

    @cached_property
    def columns(self) -> tuple[Ints, NDArray[np.uint32]]:
        """Starts and rows for kernels. Unsigned rows spare them the check for a negative index."""
        rows = self.covers.indices.astype(np.int32, copy=False).view(np.uint32)
        return self.covers.indptr.astype(np.int64), rows

    def rows_of(self, option: int) -> Ints:
        return np.asarray(self.covers.indices[slice(*self.covers.indptr[option : option + 2])])

    def heard(self, chosen: list[int]) -> Ints:
        heard = np.zeros(len(self.people), np.int16)
        for option in chosen:
            heard[self.rows_of(option)] += 1
        return heard

    def cost(self, chosen: list[int]) -> float:
        return math.fsum(self.costs[chosen])

    def by_region(self, rows: Bools) -> Floats:
        return np.asarray(np.bincount(self.region, self.people * rows, len(self.floors)), float)

    def rank(self, chosen: list[int]) -> tuple[float, ...]:
        """Lower is better: compulsory rows first, then the floors, then the goal."""
        covered = self.heard(chosen) >= self.need
        in_regions = self.by_region(covered)
        people, cost = float(in_regions.sum()), self.cost(chosen)
        short = float(np.maximum(0, self.floors * (1 - TOLERANCE) - in_regions).sum())
        demands = int((self.must & ~covered).sum()), short
        if self.has_budget:
            return *demands, -people, cost
        return *demands, max(0, self.wanted * (1 - TOLERANCE) - people), cost, -people

    def met(self, chosen: list[int]) -> bool:
        return not any(self.rank(chosen)[: 2 if self.has_budget else 3])

    def lowered_to(self, covered: Bools) -> "Problem":
        """The same, asking for no more than these rows can give."""
        in_regions = self.by_region(covered)
        lowered = replace(
            self,
            must=self.must & covered,
            floors=np.minimum(self.floors, in_regions),
            wanted=min(self.wanted, float(in_regions.sum())),
        )
        vars(lowered)["by_row"] = self.by_row
        return lowered

    def reachable(self) -> Bools:
        """Rows that enough different sites can cover."""
        rows = self.by_row
        return np.asarray(_count_sites(rows.indptr, rows.indices, self.site) >= self.need)

    def with_rows(self, rows: Ints, people: Floats) -> "Problem":
        return replace(
            self,
            covers=self.by_row[rows].tocsc(),
            people=people,
            need=self.need[rows],
            must=self.must[rows],
            region=self.region[rows],
        )

    def patterns(self, options: Ints) -> Ints:
        """A number for each row, shared by the rows that these options cannot tell apart."""
        random = np.random.default_rng(0)
        kind = (self.region.astype(np.uint64) << 17) + 2 * self.need.astype(np.uint64) + self.must
        for option, mark in zip(
            options, random.integers(2**64, size=len(options), dtype=np.uint64), strict=True
        ):
            kind[self.rows_of(option)] += mark
        return np.asarray(np.unique(kind, return_inverse=True)[1])


@kernel
def _count_sites(starts: Ints, options: Ints, site: Ints) -> Ints:
    counts = np.zeros(len(starts) - 1, np.int32)
    for row in range(len(counts)):
        for n in range(starts[row], starts[row + 1]):
            counts[row] += n == starts[row] or site[options[n]] != site[options[n - 1]]
    return counts
