"""Ukraine's busiest recorded week of air alerts, replayed over a siren in every hromada."""

import csv
import random
import re
import time
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import geopandas as gpd
import httpx
import numpy as np
import pandas as pd
import shapely

from benchmarks.measure import DATA
from tests.support.alert_servers import TOKEN, UkraineServer
from tests.support.processes import Installation
from tests.support.waiting import wait_until

UKRAINE = DATA / "ukraine"
WEEK = timedelta(days=7)
STEP_S, REST_S = 0.15, 2
# An alert must start its sirens within this, as B3 asks. It and its signal last as long.
WINDOW_S = 3
LOST_SHARE = 0.02

Place = tuple[str, ...]  # an oblast, and perhaps a raion and a hromada


@dataclass
class Alert:
    place: Place
    began: datetime
    ended: datetime
    sirens: frozenset[str]
    told_at: float = 0  # on the replay's clock
    lifted_at: float = 0
    by_webhook: bool = True


def stem(name: str) -> str:
    """The expected sirens come from the data's own labels, by this rule alone."""
    name = name.split(" та ")[-1].removeprefix("м. ")
    return re.sub(r"\W|ʼ|ь", "", name.split()[0].lower())


def national_fleet(path: Path) -> dict[str, Place]:
    hromadas = gpd.read_file(UKRAINE / "hromady.geojson")
    points = hromadas.geometry.representative_point()
    # The boundary file has some under the wrong raion. Its published join to the codes has not.
    codes = pd.read_csv(UKRAINE / "ua-admin-codes.csv")
    raions = codes[codes.iloc[:, 5] == "P"].set_index(codes.columns[1]).iloc[:, -1]
    join = pd.read_csv(UKRAINE / "hromady_katottg.csv").drop_duplicates("id").set_index("id")
    hromadas["rayon"] = hromadas["id"].map(join["raion_code"].map(raions)).fillna(hromadas["rayon"])
    # That leaves out two of one name. The code list has the town of Talalaivka in this raion.
    hromadas.loc[hromadas.contains(shapely.Point(33.14, 50.843)), "rayon"] = "Прилуцький"
    labels = hromadas[["region", "rayon", "hromada"]].fillna("-").itertuples(index=False)
    sirens = {f"s{n}": tuple(map(stem, label)) for n, label in enumerate(labels)}
    rows = [f"{name},{p.y},{p.x}" for name, p in zip(sirens, points, strict=True)]
    path.write_text("\n".join(["name,lat,lon", *rows, "Maidan,50.4501,30.5238"]))
    return sirens | {"Maidan": ("київ",)}


def read_rows() -> list[tuple[int, Place, datetime, datetime]]:
    with (UKRAINE / "alerts_2022_2023.csv").open(encoding="utf-8") as file:
        rows = [
            (
                number,
                tuple(filter(None, (row["oblast"], row["raion"], row["hromada"]))),
                *(datetime.fromisoformat(row[key]) for key in ("started_at", "finished_at")),
            )
            for number, row in enumerate(csv.DictReader(file), 2)
        ]
    return sorted(rows, key=lambda row: row[2])


def region_tree(places: set[Place]) -> tuple[dict[Place, int], dict[int, tuple[str, int | None]]]:
    """Oblasts and raions have their real ids. The file of ids has no hromadas."""
    with (UKRAINE / "region_uids.csv").open(encoding="utf-8") as file:
        real = {row["name"]: int(row["uid"]) for row in csv.DictReader(file)}
    ids: dict[Place, int] = {}
    for n, place in enumerate(sorted({p[:depth] for p in places for depth in (1, 2, 3)})):
        fits = place[-1] in real and ("район" in place[-1]) == (len(place) == 2)
        ids[place] = real[place[-1]] if fits else 10_000 + n
    return ids, {uid: (place[-1], ids.get(place[:-1])) for place, uid in ids.items()}


def as_alerts(
    rows: list[tuple[int, Place, datetime, datetime]], sirens: dict[str, Place]
) -> list[Alert]:
    """Rows of one place that overlap are one alert, as they would be in the API."""
    alerts, last = [], {}
    for _, place, began, ended in rows:
        if place in last and began < last[place].ended:
            last[place].ended = max(last[place].ended, ended)
            continue
        wanted = tuple(map(stem, place))
        own = frozenset(name for name, label in sirens.items() if label[: len(place)] == wanted)
        alerts.append(Alert(place, began, ended, own))
        last[place] = alerts[-1]
    return alerts


def replay(alerts: list[Alert], ids: dict[Place, int], api: UkraineServer, url: str) -> None:
    """In their true order, with every wait cut to what keeps one siren's starts apart."""
    events = [(a.began, 1, n) for n, a in enumerate(alerts)]
    events += [(max(a.ended, a.began + timedelta(seconds=1)), 0, n) for n, a in enumerate(alerts)]
    started, lifted, chance = defaultdict(float), defaultdict(float), random.Random(1)
    with httpx.Client(trust_env=False, timeout=30) as client:
        for _, starts, number in sorted(events):
            alert = alerts[number]
            busy_until = max((started[name] for name in alert.sirens), default=0)
            # A signal that follows its like with no rest is no new start at the horn.
            free_at = max(busy_until + WINDOW_S + starts * REST_S, lifted[alert.place] + 1)
            time.sleep(max(STEP_S, free_at - time.time()))
            lost, now = chance.random() < LOST_SHARE, time.time()
            if starts:
                alert.told_at, alert.by_webhook = now, not lost
                started.update(dict.fromkeys(alert.sirens, now))
                hook = api.declare(ids[alert.place], "Red")
            else:
                alert.lifted_at = lifted[alert.place] = now
                hook = api.lift(ids[alert.place])
            if lost:
                time.sleep(2)  # for a poll to notice
            else:
                body, headers = api.signed(hook)
                client.post(url, content=body, headers=headers).raise_for_status()


def starts_of(uvaha: Installation, signal: str) -> dict[str, list[float]]:
    found = defaultdict(list)
    for event in uvaha.horns.events():
        if (event["event"], event["signal"]) == ("sound_start", signal):
            found[event["unit"]].append(event["at"])
    return found


def verdict(uvaha: Installation, alerts: list[Alert]) -> Iterator[str]:
    raids, clears = starts_of(uvaha, "air-raid"), starts_of(uvaha, "all-clear")
    faults, delays_s, claimed = defaultdict(Counter), defaultdict(list), set()
    for alert in alerts:
        last_s = 0.0
        for name in alert.sirens:
            own = [at for at in raids[name] if 0 <= at - alert.told_at < WINDOW_S]
            claimed |= {(name, at) for at in own}
            last_s = max([last_s, *(at - alert.told_at for at in own)])
            early = any(alert.told_at + WINDOW_S < at < alert.lifted_at for at in clears[name])
            early |= any(own and own[0] < at < alert.lifted_at for at in clears[name])
            for kind, holds in (
                ("missed", not own),
                ("doubled", own[1:]),
                ("cleared early", early),
            ):
                faults[kind][alert.place] += bool(holds)
        delays_s[alert.by_webhook] += [last_s] * bool(alert.sirens)
    stray = Counter(name for name, own in raids.items() for at in own if (name, at) not in claimed)
    uncleared = [
        name for name, own in raids.items() if own and own[-1] > max(clears[name], default=0)
    ]
    due, heard = sum(len(alert.sirens) for alert in alerts), sum(map(len, raids.values()))
    yield f"starts due: {due:,}; heard: {heard:,}"
    for kind, places in faults.items():
        yield f"{kind}: {places.total()} {dict(+places) or ''}"
    yield f"in the wrong region, or at no alert's time: {stray.total()} {dict(stray) or ''}"
    yield f"sirens left without an all-clear: {len(uncleared)}"
    for by_webhook, name in ((True, "by webhook"), (False, "webhook lost, polled each second")):
        yield f"to the last horn, {name}: {spread(delays_s[by_webhook])}"


def baseline(uvaha: Installation, alerts: list[Alert], codes: dict[Place, list[str]]) -> str:
    """The same regions, sounded by a dispatcher's request."""
    asked = []
    for alert in [alert for alert in alerts if alert.sirens and codes[alert.place]][::25]:
        asked.append(time.time())
        body = {"regions": codes[alert.place], "signal": "attention-all", "mode": "live"}
        uvaha.api("POST", "/activations", body | {"seconds": WINDOW_S})
        time.sleep(WINDOW_S + 1)
    heard = [at for own in starts_of(uvaha, "attention-all").values() for at in own]
    return spread([max(at - t for at in heard if 0 <= at - t < WINDOW_S) for t in asked])


def whole_country(uvaha: Installation, api: UkraineServer, ids: dict[Place, int]) -> str:
    oblasts = [uid for place, uid in ids.items() if len(place) == 1]
    began = time.time()
    api.active = {(uid, "AIR"): {"Red": api.clock()} for uid in oblasts}
    time.sleep(15)
    heard = [at for own in starts_of(uvaha, "air-raid").values() for at in own if at > began]
    asked = next(r.at for r in api.requests if r.at.timestamp() > began).timestamp()
    return f"{len(heard):,} sirens within {max(heard) - asked:.2f} s of the poll"


def spread(seconds: list[float]) -> str:
    median, high, most = np.percentile(seconds, [50, 99, 100])
    return f"median {median:.2f} s, p99 {high:.2f} s, most {most:.2f} s, of {len(seconds):,}"


def busiest_week(folder: Path) -> Iterator[str]:
    """A week of real alerts, sped up, from a stand-in for api.ukrainealarm.com to the horns."""
    rows, sirens = read_rows(), national_fleet(folder / "fleet.csv")
    times = [row[2] for row in rows]
    first = max(range(len(rows)), key=lambda n: bisect_left(times, times[n] + WEEK) - n)
    week = rows[first : bisect_left(times, times[first] + WEEK)]
    alerts, (ids, tree) = as_alerts(week, sirens), region_tree({row[1] for row in rows})
    yield f"from {times[first]:%F %R} UTC: {len(week):,} rows, {len(alerts):,} alerts"
    yield f"sirens: {len(sirens):,}"
    with Installation(folder) as uvaha, closing(UkraineServer(tree)) as api:
        uvaha.run("regions", "import", UKRAINE)
        uvaha.run("fleet", "import", "fleet.csv", "--simulated")
        for scenario in ("air-raid", "all-clear"):
            uvaha.run("scenario", "set", scenario, "--seconds", WINDOW_S, "--message", "")
        (folder / "token").write_text(TOKEN)
        url = f"{uvaha.url}/api/v1/sources/air/push"
        feed = "--kind", "ukrainealarm", "--url", api.url, "--token-file", "token", "--poll-s", 1
        uvaha.run("feed", "set", "air", *feed, "--webhook-url", url)
        rule = "--event", "air-raid", "--scenario", "air-raid", "--all-clear", "all-clear"
        uvaha.run("rule", "set", "raid", "--source", "air", *rule, "--action", "sound")
        uvaha.serve()
        uvaha.simulate()
        wait_until(
            lambda: api.webhook_url and all(u["online"] for u in uvaha.units().values()), 180
        )
        table = {int(row["value"]): list(row["regions"]) for row in uvaha.json("geocode", "list")}
        codes = {place: table[uid] for place, uid in ids.items()}
        for name, among in (("of the week", week), ("of the whole file", rows)):
            lost = [f"row {n}: {', '.join(place)}" for n, place, *_ in among if not codes[place]]
            yield f"rows {name} whose place has no region: {'; '.join(lost) or 'none'}"
        if unlabelled := {alert.place for alert in alerts if not alert.sirens}:
            yield f"places for which the labels name no siren: {unlabelled}"
        began = time.time()
        replay(alerts, ids, api, url)
        yield f"replayed in {time.time() - began:.0f} s"
        time.sleep(130)  # an end whose webhook was lost takes two minutes to be believed
        yield from verdict(uvaha, alerts)
        yield f"baseline, by a dispatcher's request: {baseline(uvaha, alerts, codes)}"
        yield f"every oblast in one list: {whole_country(uvaha, api, ids)}"


ALL = (busiest_week,)
