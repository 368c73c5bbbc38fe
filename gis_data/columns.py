"""Finding a column by its meaning, in whatever case and language it was typed."""

import re
import unicodedata
from functools import lru_cache
from pathlib import Path

import pandas as pd

from gis_data.errors import InputError

SYNONYMS = {
    "name": "назва, найменування, ім'я, название, наименование, назва сирени, назва об'єкта, "
    "назва точки, siren name, site name, unit name, nombre, nom",
    "code": "код, катоттг, код катоттг",
    "parent": "батьківський, батьківський код, підпорядкування, parent code",
    "model": "модель, модель сирени, тип сирени, siren model",
    "level": "рівень, рівень звуку, уровень, sound level, spl, дб, дба, laекв, lекв",
    "noise": "шум, рівень шуму, фон, фоновий шум, уровень шума, noise level, ambient, "
    "ambient noise, background",
    "measured": "виміряно, виміряний рівень, сигнал, рівень сигналу",
    "height": "висота, высота, висота щогли, висота встановлення, висота будівлі, mast height, "
    "building height, pole height, tower height, висота опори",
    "elevation": "відмітка, позначка, отметка, ele, alt, altitude",
    "storeys": "поверхи, поверхів, поверховість, кількість поверхів, этажность, floors, stories, "
    "levels, building:levels",
    "count": "кількість, количество",
    "population": "населення, мешканці, мешканців, жителів, осіб, кількість мешканців, население, "
    "residents, inhabitants",
    "cost": "вартість, ціна, стоимость, price",
    "bearing": "азимут, напрямок, напрям",
    "power": "живлення, електроживлення",
    "permit": "дозвіл",
    "exclude": "виключити",
    "pin": "закріпити",
    "siren": "сирена",
    "gateway": "шлюз, gateway eui",
    "backup_gateway": "резервний шлюз, second gateway",
    "links": "канали зв'язку, канал зв'язку",
    "eui": "gateway eui, gateway id",
}
LATITUDE = {"lat", "latitude", "latitud", "широта", "шир", "breite", "breitengrad", "latdd",
            "latitudine"}  # fmt: skip
LONGITUDE = {"lon", "lng", "long", "longitude", "longitud", "довгота", "довг", "долгота", "lange",
             "langengrad", "londd", "longdd", "longitudine"}  # fmt: skip
EASTING = {"x", "х", "easting", "east", "xcoord", "rechtswert"}  # the second of each is Cyrillic
NORTHING = {"y", "у", "northing", "north", "ycoord", "hochwert"}
POSITION = {"coordinates", "coordinate", "coords", "coord", "координати", "координаты", "gps",
            "position", "location", "latlon", "latlng", "latlong", "lonlat", "lnglat", "geometry",
            "geom", "wkt", "геометрія"}  # fmt: skip
FEET = {"ft", "feet", "foot", "фут", "футів", "фути"}
UNITS = FEET | {"m", "м", "metres", "meters", "db", "dba", "a", "дб", "дба", "а", "deg", "град",
                "грн", "uah", "usd", "eur", "осіб", "in", "у", "в"}  # fmt: skip


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """A header's words, in small letters and without Latin accents."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name[:200])
    bare = re.sub(r"(?<=[a-z])[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced.lower()))
    return tuple(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", re.sub("['’ʼ`]", "", bare))))


def _stem(name: str) -> str:
    """The same run together, less a unit at the end: "Висота, м" is "висота"."""
    kept = list(words(name))
    while len(kept) > 1 and kept[-1] in UNITS:
        kept.pop()
    return "".join(kept)


MEANINGS = {
    _stem(word): key for key, others in SYNONYMS.items() for word in [key, *others.split(", ")]
}


def _meaning(name: str) -> str:
    return MEANINGS.get(_stem(name), _stem(name))


def is_known(name: str) -> bool:
    """Whether a cell reads like a header of ours."""
    if len(name) > 60:
        return False
    places = LATITUDE | LONGITUDE | POSITION
    return _stem(name) in MEANINGS.keys() | EASTING | NORTHING or bool(places & set(words(name)))


def find_column(frame: pd.DataFrame, *names: str) -> str | None:
    """The first of these columns that the table has, by its spelling or else by its meaning."""
    columns = [str(column) for column in frame.columns]
    for key in (lambda name: "".join(words(name)), _stem, _meaning):
        for name in names:
            found = [column for column in columns if key(column) and key(column) == key(name)]
            if found or name in columns:
                return name if name in columns else found[0]
    return None


def require_column(frame: pd.DataFrame, name: str, path: Path) -> str:
    column = find_column(frame, name)
    if column is None:
        raise InputError(f"{path}: no column '{name}'; its columns are: {listed(frame)}")
    return column


def listed(frame: pd.DataFrame) -> str:
    columns = [f"{column!s:.40}" for column in frame.columns if column != "geometry"]
    return ", ".join(columns[:40]) or "none"
