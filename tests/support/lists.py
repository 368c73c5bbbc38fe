"""One list of places, saved and typed in the ways that people do."""

import zipfile

import openpyxl
from pyproj import Transformer

# Name, latitude, longitude, level. Each angle is a whole number of seconds.
PLACES = [
    ("Школа № 5", 50.45, 30.52, 65.5),
    ("Депо «Південне»", 50.4525, 30.525, 71),
    ("Ринок, вхід", 50.4475, 30.5175, 58.25),
    ("Лікарня", 50.455, 30.515, 60),
]
HEADER = ["name", "lat", "lon", "level"]
UKRAINIAN = ["Назва", "Широта", "Довгота", "Шум"]


def comma(number):
    return str(number).replace(".", ",")


def dms(degrees, form="{}°{:02}′{:02}″"):
    seconds = round(degrees * 3600)
    return form.format(seconds // 3600, seconds // 60 % 60, seconds % 60)


def rows(header=HEADER, cells=lambda *place: place):
    return [header, *(list(cells(*place)) for place in PLACES)]


def csv(table, sign=",", encoding="utf-8", end="\n"):
    def quoted(cell):
        text = str(cell)
        return '"' + text.replace('"', '""') + '"' if sign in text or '"' in text else text

    text = end.join(sign.join(map(quoted, row)) for row in table) + end
    return lambda path: path.write_bytes(text.encode(encoding))


def xlsx(table):
    def save(path):
        book = openpyxl.Workbook()
        book.active.append(["Пояснення до таблиці"])
        sheet = book.create_sheet("Дані")
        for row in table:
            sheet.append(row)
        book.save(path)

    return save


def ods(table):
    """From the OpenDocument specification's table model."""

    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p>'
        return f'<table:table-cell office:value-type="float" office:value="{value}">'

    end = "</table:table-cell>"
    lines = "".join(
        f"<table:table-row>{''.join(cell(value) + end for value in row or [''])}</table:table-row>"
        for row in table
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )

    def save(path):
        with zipfile.ZipFile(path, "w") as book:
            book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            book.writestr("META-INF/manifest.xml", "<manifest/>")
            book.writestr(
                "content.xml",
                f"<office:document-content {spaces}><office:body><office:spreadsheet>"
                f'<table:table table:name="A">{lines}</table:table>'
                "</office:spreadsheet></office:body></office:document-content>",
            )

    return save


def by_hand(name, lat, lon, level):
    return name, comma(lat), comma(lon), f"{comma(level)} дБ"


def surveyed(code):
    """X is north, as Ukrainian surveyors write it."""
    project = Transformer.from_crs(4326, code, always_xy=True).transform
    return rows(
        ["Назва", "X", "Y", "Шум"],
        lambda name, lat, lon, level: (name, *map(comma, project(lon, lat)[::-1]), level),
    )


TITLED = [["Відомість вимірювань"], ["Дата:", "1 травня"], [], *rows(UKRAINIAN, by_hand)]
TITLED.insert(6, [])
TWO_ROWS = [
    ["№", "Назва", "Координати", "", "Рівень шуму, дБА"],
    ["", "", "широта", "довгота", ""],
    [1, 2, 3, 4, 5],
    *([n, *place] for n, place in enumerate(PLACES, start=1)),
]
MERGED = rows(
    ["Назва", "Шум", "Широта", "", "", "Довгота"],
    lambda n, y, x, v: (n, v, *map(int, f"{dms(y, '{} {} {}')} {dms(x, '{} {} {}')}".split())),
)

# Each way: the file's name, how to save it, and the CRS that it needs to be told.
WAYS = {
    "clean": ("a.csv", csv(rows()), None),
    "mark and CRLF": ("a.csv", csv(rows(), encoding="utf-8-sig", end="\r\n"), None),
    "UTF-16": ("a.txt", csv(rows(), "\t", "utf-16", "\r\n"), None),
    "UTF-16 unmarked": ("a.csv", csv(rows(), "\t", "utf-16-le"), None),
    "cp1251": ("A.CSV", csv(TITLED, ";", "cp1251", "\r\n"), None),
    "sep line": ("a.csv", csv([["sep=", ""], *rows(HEADER, by_hand)], ";"), None),
    "capitals": ("a.csv", csv(rows(["NAME", " Latitude", "LONGITUDE ", "LAeq (dBA)"])), None),
    "quoted commas": ("a.csv", csv(rows(UKRAINIAN, by_hand)), None),
    "two header rows": ("a.csv", csv(TWO_ROWS, ";"), None),
    "seconds": ("a.csv", csv(rows(HEADER, lambda n, y, x, v: (n, dms(y), dms(x), v))), None),
    "seconds with letters": (
        "a.csv",
        csv(
            rows(
                UKRAINIAN,
                lambda n, y, x, v: (n, dms(y, "{}°{}'{}\" пн. ш."), dms(x, "E{} {} {}"), v),
            ),
            ";",
        ),
        None,
    ),
    "seconds in columns": (
        "a.csv",
        csv(
            rows(
                ["name", "lat_deg", "lat_min", "lat_sec", "lon_deg", "lon_min", "lon_sec", "dB"],
                lambda n, y, x, v: (n, *dms(y, "{} {} {}").split(), *dms(x, "{} {} {}").split(), v),
            )
        ),
        None,
    ),
    "one cell": (
        "a.csv",
        csv(rows(["Назва", "Координати", "Шум"], lambda n, y, x, v: (n, f"{y}, {x}", v))),
        None,
    ),
    "one cell, commas": (
        "a.csv",
        csv(
            rows(["name", "GPS", "noise"], lambda n, y, x, v: (n, f"{comma(y)} {comma(x)}", v)), ";"
        ),
        None,
    ),
    "one cell, east first": (
        "a.csv",
        csv(rows(["name", "position", "Leq"], lambda n, y, x, v: (n, f"{dms(x)}E {dms(y)}N", v))),
        None,
    ),
    "WKT": (
        "a.csv",
        csv(rows(["name", "shape", "level"], lambda n, y, x, v: (n, f"POINT ({x} {y})", v))),
        None,
    ),
    "one row swapped": (
        "a.csv",
        csv(rows(HEADER, lambda n, y, x, v: (n, x, y, v) if v == 71 else (n, y, x, v))),
        None,
    ),
    "totals and notes": (
        "a.csv",
        csv(
            [*TITLED, ["Разом", "", "", 4], [], ["Примітка: вдень", *"абвг"], ["Інженер", "Ко"]],
            ";",
        ),
        None,
    ),
    "title with words of ours": (
        "a.csv",
        csv([["Location", "Kyiv", "Coordinates", "GPS"], [], *rows()]),
        None,
    ),
    "address before one cell": (
        "a.csv",
        csv(rows(["name", "location", "GPS", "dB"], lambda n, y, x, v: (n, "12/4", f"{y} {x}", v))),
        None,
    ),
    "merged over seconds": ("a.xlsx", xlsx(MERGED), None),
    "merged over seconds, with units": (
        "a.xlsx",
        xlsx([MERGED[0], ["", "дБА", *["град", "хв", "сек"] * 2], *MERGED[1:]]),
        None,
    ),
    "XLSX": ("a.xlsx", xlsx(rows()), None),
    "XLSX by hand": ("a.xlsx", xlsx(TITLED), None),
    "ODS": ("a.ods", ods(rows()), None),
    "ODS by hand": ("a.ods", ods(TITLED), None),
    "Pulkovo 1942": ("a.csv", csv(surveyed(28406), ";"), "EPSG:28406"),
    "UCS-2000": ("a.csv", csv(surveyed(5564), ";"), "EPSG:5564"),
}
