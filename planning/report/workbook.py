"""`plan.xlsx`: the plan's tables, for a spreadsheet."""

from collections.abc import Iterator
from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from planning.coverage.radii import SECTORS
from planning.report.bill import bill_of_materials
from planning.report.dossier import Dossier, Row
from planning.report.wording import Wording, printable

MOST_GAPS = 1000  # a town has thousands more of one cell each; plan.gpkg holds them all
SECTOR_KEYS = [f"radius_{sector.lower()}_m" for sector in SECTORS]
SIREN_KEYS = [
    *("number", "name", "lat", "lon", "model", "action", "height_m", "bearing_deg", "voice"),
    *("battery", "cost", "site_cost", "build_order", "people_added", "people", "sole_people"),
    *("edge_noise_db", "edge_needed_db", "dsns_radius_m", "radius_m", *SECTOR_KEYS),
    *("too_loud", "safe_height_m"),
]
RADIO_KEYS = ["gateway", "backup_gateway", "radio_margin_db", "radio_sf", "radio_start_s"]
GATEWAY_KEYS = ["name", "eui", "lat", "lon", "height_m", "sirens", "airtime_s", "start_s"]


def write_workbook(dossier: Dossier, path: Path) -> None:
    words, book = dossier.words, Workbook()
    book.remove(book.worksheets[0])
    for name, keys, rows in _tables(dossier):
        sheet = book.create_sheet(words(f"sheet.{name}"))
        sheet.append([_head(key, words) for key in keys])
        for row in rows:
            sheet.append([_plain(row[key], words) for key in keys])
        for number, (head, *cells) in enumerate(sheet.columns, start=1):
            head.font, head.fill = Font(bold=True), PatternFill("solid", fgColor="EEF3F7")
            head.alignment = Alignment(wrap_text=True, vertical="top")
            texts = [cell for cell in cells if isinstance(cell.value, str)]
            for cell in texts:
                cell.data_type = "s"  # or a name such as =1+1 would be a formula
            longest = max((len(str(cell.value)) for cell in texts), default=0)
            sheet.column_dimensions[get_column_letter(number)].width = min(max(15, longest + 2), 60)
        sheet.row_dimensions[1].height = 48
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = sheet.dimensions
    book.save(path)


def _tables(dossier: Dossier) -> Iterator[tuple[str, list[str], list[Row]]]:
    words, summary = dossier.words, dossier.summary
    sirens = [row | {"action": words(f"action.{row['action']}")} for row in dossier.sirens]
    yield "sirens", SIREN_KEYS + RADIO_KEYS * bool(summary["radio"]), sirens
    if radio := summary["radio"]:
        yield "gateways", GATEWAY_KEYS, radio["gateways"]
    items = [
        vars(item)
        | {
            "lowest_m": min(item.heights_m, default=None),
            "highest_m": max(item.heights_m, default=None),
        }
        for item in bill_of_materials(dossier)
    ]
    yield "bill", ["name", "work", "lowest_m", "highest_m", "quantity", "unit_cost", "cost"], items
    curve = [
        point | {"covered_pct": round(100 * point["people"] / summary["people"], 2)}
        for point in summary["cost_curve"]
    ]
    yield "curve", ["cost", "sirens", "people", "covered_pct"], curve
    yield "gaps", ["lat", "lon", "people", "area_km2"], dossier.gap_rows(MOST_GAPS)
    groups = [row | {"reason": dossier.reason(row)} for row in summary["left_out"]]
    yield "left_out", ["lat", "lon", "people", "reason"], groups


def _head(key: str, words: Wording) -> str:
    if key in SECTOR_KEYS:
        return words("column.sector", name=words.heads("common.sectors")[SECTOR_KEYS.index(key)])
    return words(f"column.{key}")


def _plain(value: object, words: Wording) -> object:
    if isinstance(value, bool):
        return words.yes(value)
    return printable(value) if isinstance(value, str) else value
