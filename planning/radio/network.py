"""Gateways for a plan's sirens, and each siren's link."""

import hashlib
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, sparse

from planning.radio import lora
from planning.radio.loss import Floats, losses_db
from planning.sirens import Gateway, Siren, unique_name
from planning.study import Study
from planning.study_file import RadioSettings

SOLVER_S = 30
MOST_LISTED_SITES = 500  # the highest
PLACEHOLDER = "ffff"  # no maker's EUI starts so


@dataclass(frozen=True)
class Link:
    gateway: Gateway
    margin_db: float  # of the weaker direction, at the network's spreading factor
    sf: int | None  # the fastest that would keep the margin
    backup: Gateway | None
    backup_margin_db: float | None


@dataclass(frozen=True)
class Load:
    gateway: Gateway
    sirens: int  # with those for which it is the backup
    frames: int
    airtime_s: float  # of one order to them all
    start_s: float  # if it has the last turn among its neighbours, and nothing is lost


@dataclass(frozen=True)
class RadioPlan:
    settings: RadioSettings
    links: list[Link | None]  # for each siren; None if no gateway is within range
    loads: list[Load]
    fewest: bool  # proved, over the candidate sites

    def reaches(self, link: Link | None) -> bool:
        return link is not None and link.margin_db >= self.settings.margin_db


def plan_radio(study: Study, sirens: Sequence[Siren]) -> RadioPlan | None:
    settings = study.settings.radio or (RadioSettings() if study.gateways else None)
    if settings is None or not sirens:
        return None
    place = not study.gateways if settings.place is None else settings.place
    gateways = [*study.gateways, *(_candidates(study, sirens, settings) if place else ())]
    margins_db = _margins_db(study, gateways, sirens, settings)
    chosen, fewest = _choose(margins_db, len(study.gateways), settings)
    gateways = _named(study, [gateways[n] for n in chosen])
    links = [_link(gateways, column, settings) for column in margins_db[chosen].T]
    return RadioPlan(settings, links, _loads(gateways, links, settings), fewest)


def _candidates(study: Study, sirens: Sequence[Siren], settings: RadioSettings) -> list[Gateway]:
    """Sirens' and listed sites have power and a permit, which a bare hilltop lacks."""
    land = study.landscape
    listed = sorted(
        study.sites,
        key=lambda s: -land.elevation_m[land.grid.cells(s.x_m, s.y_m)] - (s.height_m or 0),
    )
    masts = [(siren.site, siren.height_m) for siren in sirens]
    masts += [(site, site.height_m or 0) for site in listed[:MOST_LISTED_SITES]]
    # Two on one mast would be no backup for each other.
    spots = {(round(g.x_m, -1), round(g.y_m, -1)) for g in study.gateways}
    found = []
    for site, mast_m in masts:
        if (spot := (round(site.x_m, -1), round(site.y_m, -1))) not in spots:
            spots.add(spot)
            height_m = land.mounted_height_m(site.x_m, site.y_m, max(mast_m, settings.height_m))
            found.append(Gateway("", "", site.x_m, site.y_m, height_m, existing=False))
    return found


def _margins_db(
    study: Study, gateways: Sequence[Gateway], sirens: Sequence[Siren], settings: RadioSettings
) -> Floats:
    masts = np.array([(g.x_m, g.y_m, g.height_m) for g in gateways], float).reshape(-1, 3)
    units = np.array([(s.site.x_m, s.site.y_m, s.height_m) for s in sirens], float)
    return link_margins_db(study, masts, units, settings)


def link_margins_db(study: Study, masts: Floats, units: Floats, settings: RadioSettings) -> Floats:
    """Of the weaker direction, with a row for each mast."""
    loss_db = losses_db(study.landscape, masts, units, settings.frequency_mhz, settings.range_m)
    down_dbm = settings.gateway_dbm + settings.unit_gain_dbi
    up_dbm = settings.unit_dbm + settings.gateway_gain_dbi
    return min(down_dbm, up_dbm) - loss_db - lora.sensitivity_dbm(settings.sf)


def _choose(margins_db: Floats, listed: int, settings: RadioSettings) -> tuple[list[int], bool]:
    """The listed gateways, and the fewest others; among equals, those with more margin."""
    reaches = margins_db >= settings.margin_db
    needs = np.minimum(settings.redundancy, reaches.sum(axis=0)) - reaches[:listed].sum(axis=0)
    if not (needs > 0).any():
        return list(range(listed)), True
    spare_db = np.clip(margins_db[listed:] - settings.margin_db, 0, 20).mean(axis=1)
    # Together the preferences are worth less than half a gateway.
    costs = 1 - 0.4 * spare_db / max(spare_db.max(), 1e-9) / needs.clip(0).sum()
    covers = sparse.csr_array(reaches[listed:, needs > 0].T.astype(float))
    found = optimize.milp(
        costs,
        constraints=optimize.LinearConstraint(covers, lb=needs[needs > 0]),
        integrality=np.ones(len(costs)),
        bounds=optimize.Bounds(0, 1),
        options={"time_limit": SOLVER_S, "mip_rel_gap": 1e-6},
    )
    picked = np.flatnonzero(found.x > 0.5) if found.x is not None else np.arange(len(costs))
    fewest = found.x is not None and len(picked) < found.mip_dual_bound + 0.5
    return [*range(listed), *(picked + listed).tolist()], bool(fewest)


def _named(study: Study, gateways: list[Gateway]) -> list[Gateway]:
    """One with no EUI gets a placeholder from its place, which a later plan gives it again."""
    taken, named = {g.name.casefold() for g in gateways if g.name}, []
    for number, g in enumerate(gateways, start=1):
        place = "{:.4f} {:.4f}".format(*study.grid.degrees(g.x_m, g.y_m))
        eui = g.eui or PLACEHOLDER + hashlib.sha256(f"{place} {g.name}".encode()).hexdigest()[:12]
        name = g.name or unique_name(f"G{number}", taken)
        named.append(replace(g, name=name, eui=eui))
    return named


def _link(gateways: list[Gateway], margins_db: Floats, settings: RadioSettings) -> Link | None:
    order = np.argsort(-margins_db, kind="stable").tolist()
    if not order or not np.isfinite(best_db := float(margins_db[order[0]])):
        return None
    signal_dbm = best_db + lora.sensitivity_dbm(settings.sf) - settings.margin_db
    sf = next((sf for sf in lora.SPREADING_FACTORS if signal_dbm >= lora.sensitivity_dbm(sf)), None)
    wanted = order[1 : settings.redundancy]
    if second := [n for n in wanted if margins_db[n] >= settings.margin_db]:
        backup = gateways[second[0]], float(margins_db[second[0]])
        return Link(gateways[order[0]], best_db, sf, *backup)
    return Link(gateways[order[0]], best_db, sf, None, None)


def _loads(
    gateways: list[Gateway], links: list[Link | None], settings: RadioSettings
) -> list[Load]:
    heard = [link for link in links if link and link.margin_db >= settings.margin_db]
    own = Counter(link.gateway for link in heard)
    spare = Counter((link.backup, link.gateway) for link in heard if link.backup)
    # A siren's address is in a block of its own gateway, so a backup sends to those blocks too.
    frames = Counter({g: math.ceil(count / lora.UNITS_PER_FRAME) for g, count in own.items()})
    sirens = Counter(own)
    for (backup, first), count in spare.items():
        frames[backup] += min(count, math.ceil(own[first] / lora.UNITS_PER_FRAME))
        sirens[backup] += count
    parts_s = lora.order_parts_s(settings.sf)
    frame_s = sum(parts_s) + lora.GAP_S * len(parts_s)

    def start_s(gateway: Gateway) -> float:
        near = (
            g
            for g in frames
            if math.dist((g.x_m, g.y_m), (gateway.x_m, gateway.y_m)) < lora.OVERLAP_M
        )
        return sum(frames[g] * frame_s + lora.DELAY_S for g in near) if frames[gateway] else 0

    return [Load(g, sirens[g], frames[g], frames[g] * sum(parts_s), start_s(g)) for g in gateways]
