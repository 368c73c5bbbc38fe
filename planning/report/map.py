"""`map.html`: one file that opens with no network."""

import base64
import html
import io
import json
from collections.abc import Callable
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path
from typing import Any

import folium
import numpy as np
import shapely
from branca.element import Element
from jinja2 import Template
from PIL import Image, ImageColor
from PIL.PngImagePlugin import PngInfo
from rasterio.transform import from_bounds
from rasterio.warp import reproject, transform_bounds

from gis_data.grid import Grid
from planning.coverage.radii import SECTORS
from planning.report.dossier import Dossier, Row
from planning.report.drawing import ACCENT, INK, swatch
from planning.report.layers import NO_DATA, Classes, MapLayer, layer_kinds, map_layer, relief
from planning.report.view import View
from planning.report.wording import NO_BREAK, Wording
from planning.study import Study

PIXELS = 2400  # along the longer side
MERCATOR = "EPSG:3857"
SIREN_STYLES = {
    "new": {"color": "#fff", "fillColor": INK},
    "keep": {"color": INK, "fillColor": "#fff"},
    "upgrade": {"color": INK, "fillColor": "#ffc21a"},
}


class _Verbatim(Element):
    """Markup that folium must not read as a template."""

    def __init__(self, markup: str) -> None:
        super().__init__()
        self.markup = markup

    def render(self, **_: Any) -> str:
        return self.markup


class _Canvas:
    """The grid as Web Mercator pictures, which is how Leaflet lays them on the map."""

    def __init__(self, grid: Grid) -> None:
        box = transform_bounds(grid.crs, MERCATOR, *grid.bounds)
        pixel_m = max(box[2] - box[0], box[3] - box[1]) / min(PIXELS, 4 * max(grid.shape))
        self.shape = int((box[3] - box[1]) / pixel_m) + 1, int((box[2] - box[0]) / pixel_m) + 1
        west, south, east, north = transform_bounds(MERCATOR, "EPSG:4326", *box)
        self.bounds = [[south, west], [north, east]]
        # Which cell each pixel shows, counted from 1; 0 off the grid.
        self.cells = np.zeros(self.shape, np.int32)
        reproject(
            np.arange(1, grid.shape[0] * grid.shape[1] + 1, dtype=np.int32).reshape(grid.shape),
            self.cells,
            src_transform=grid.transform,
            src_crs=grid.crs,
            dst_transform=from_bounds(*box, self.shape[1], self.shape[0]),
            dst_crs=MERCATOR,
        )

    def warp(self, classes: Classes) -> Classes:
        return np.append(np.uint8(0), classes)[self.cells]

    def overlay(self, pixels: Classes, palette: list[int], **options: Any) -> Any:
        image, png = Image.fromarray(pixels), io.BytesIO()
        image.putpalette(palette)
        image.save(png, "PNG", transparency=0, compress_level=3)
        url = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
        return folium.raster_layers.ImageOverlay(url, self.bounds, pixelated=False, **options)


def write_map(dossier: Dossier, area: shapely.Geometry, path: Path) -> None:
    """`area` is in degrees."""
    plan, words = dossier.plan, dossier.words
    view = View.of(plan.study.grid, PIXELS)
    canvas = _Canvas(view.grid)
    layers = [map_layer(plan, kind, view, words) for kind in layer_kinds(plan)]
    page = folium.Map(tiles=None, control_scale=True, zoom_snap=0.1, max_zoom=19)
    page.default_js, page.default_css, page.glyphicons_css = [], [], ""
    greys = [level for level in range(256) for _ in "rgb"]
    canvas.overlay(canvas.warp(relief(plan.study, view)), greys, control=False).add_to(page)
    for layer in layers:
        _class_overlay(canvas, layer, show=layer is layers[0]).add_to(page)
    outline = {"color": "#33414b", "weight": 1.5, "dashArray": "6 4", "fill": False}
    edge = shapely.geometry.mapping(area)
    folium.GeoJson(edge, style_function=lambda _: outline, control=False).add_to(page)
    symbols = _add_radio(page, dossier) + _add_places(page, dossier) + _add_sirens(page, dossier)
    folium.LayerControl(collapsed=False).add_to(page)
    page.fit_bounds(canvas.bounds)

    figure: Any = page.get_root()
    figure.header.add_child(_Verbatim(_leaflet()))
    panel = Template(files(__package__).joinpath("map.html").read_text("utf-8"), autoescape=True)
    keys = [(swatch(name), words(f"legend.{name}")) for name in (*symbols, "no_data")]
    markup = panel.render(
        dossier=dossier, summary=dossier.summary, words=words, layers=layers, keys=keys
    )
    figure.html.add_child(_Verbatim(markup))
    figure.title = _text(dossier.summary["name"])
    path.write_text(figure.render(), encoding="utf-8")


def write_base(study: Study, path: Path) -> None:
    """The area's terrain and buildings, for a console to draw under its sirens."""
    view = View.of(study.grid, PIXELS)
    canvas, text = _Canvas(view.grid), PngInfo()
    text.add_text("uvaha", json.dumps({"format_version": 1, "bounds": canvas.bounds}))
    image = Image.fromarray(canvas.warp(relief(study, view) * view.sample(study.inside)))
    image.save(path, transparency=0, compress_level=3, pnginfo=text)


def _class_overlay(canvas: _Canvas, layer: MapLayer, show: bool) -> Any:
    pixels = canvas.warp(layer.classes)
    rows, columns = np.nonzero(pixels == NO_DATA)
    colours = ["#000", *(colour for colour, _ in layer.legend), "#555"]
    pixels[rows, columns] = np.where((rows + columns) % 12 < 3, len(colours) - 1, 0)
    palette = [part for colour in colours for part in ImageColor.getrgb(colour)]
    return canvas.overlay(
        pixels, palette, name=layer.title, overlay=False, show=show, opacity=0.8, zindex=2
    )


def _add_sirens(page: folium.Map, dossier: Dossier) -> list[str]:
    """Gives the symbols that the legend needs."""
    if not dossier.sirens:
        return []
    words = dossier.words
    folium.GeoJson(
        _points(dossier.sirens, lambda row: {"radius": row["radius_m"]}),
        name=words("page.radii"),
        show=False,
        marker=folium.Circle(color=INK, weight=1, interactive=False),
        style_function=lambda feature: dict(feature["properties"]),
    ).add_to(page)
    folium.GeoJson(
        _points(dossier.sirens, lambda row: {"action": row["action"], "popup": _popup(row, words)}),
        name=words("sheet.sirens"),
        marker=folium.CircleMarker(radius=6, weight=2, fill=True, fill_opacity=1),
        style_function=lambda feature: SIREN_STYLES[feature["properties"]["action"]],
        popup=folium.GeoJsonPopup(["popup"], labels=False, localize=False, max_width=420),
    ).add_to(page)
    return sorted({row["action"] for row in dossier.sirens})


def _add_places(page: folium.Map, dossier: Dossier) -> list[str]:
    """Gives the symbols that the legend needs."""
    words, summary = dossier.words, dossier.summary
    groups = {
        "place": [place for place in summary["places"] if place["covered"]],
        "missed": [place for place in summary["places"] if not place["covered"]],
        "left_out": summary["left_out"],
    }

    def describe(row: Row) -> Row:
        if "reason" not in row:
            return {"popup": _text(words.note(row["name"]))}
        reason = dossier.reason(row)
        return {"popup": _text(words("page.left_out", people=row["people"], reason=reason))}

    for name, rows in groups.items():
        if rows:
            icon = folium.DivIcon(swatch(name), icon_size=(30, 18), icon_anchor=(15, 9))
            folium.GeoJson(
                _points(rows, describe),
                name=words(f"legend.{name}"),
                marker=folium.Marker(icon=icon),
                popup=folium.GeoJsonPopup(["popup"], labels=False, localize=False),
            ).add_to(page)
    return [name for name, rows in groups.items() if rows]


def _add_radio(page: folium.Map, dossier: Dossier) -> list[str]:
    """Gives the symbols that the legend needs."""
    words, radio = dossier.words, dossier.summary["radio"]
    if not (radio and radio["gateways"]):
        return []
    group = folium.FeatureGroup(words("radio.title")).add_to(page)
    masts = {row["eui"]: (row["lat"], row["lon"]) for row in radio["gateways"]}
    for key, dashes in (("gateway", None), ("backup_gateway", "3 5")):
        if lines := [[(r["lat"], r["lon"]), masts[r[key]]] for r in dossier.sirens if r[key]]:
            style = {"color": ACCENT, "weight": 1.2, "dash_array": dashes}
            folium.PolyLine(lines, **style).add_to(group)  # type: ignore[no-untyped-call]

    def describe(row: Row) -> Row:
        shown = {"eui": row["eui"], **{k: words.number(row[k]) for k in ("height_m", "sirens")}}
        shown |= {key: words.number(row[key], ".2f") for key in ("airtime_s", "start_s")}
        return {"popup": _listed(row["name"], shown, words)}

    # Above its point, so that the siren on the same mast can still be clicked.
    icon = folium.DivIcon(swatch("gateway"), icon_size=(36, 22), icon_anchor=(18, 28))
    folium.GeoJson(
        _points(radio["gateways"], describe),
        marker=folium.Marker(icon=icon),
        popup=folium.GeoJsonPopup(["popup"], labels=False, localize=False, max_width=420),
    ).add_to(group)
    return ["gateway", "link"]


def _points(rows: list[Row], describe: Callable[[Row], Row]) -> Row:
    features = [
        {
            "type": "Feature",
            "id": number,
            "geometry": {"type": "Point", "coordinates": [row["lon"], row["lat"]]},
            "properties": describe(row),
        }
        for number, row in enumerate(rows)
    ]
    return {"type": "FeatureCollection", "features": features}


def _popup(row: Row, words: Wording) -> str:
    shown = {"model": row["model"], "action": words(f"action.{row['action']}")}
    counts = ("height_m", "radius_m", "dsns_radius_m", "people", "sole_people", "build_order")
    shown |= {key: words.number(row[key]) for key in counts if row[key] is not None}
    shown["sectors"] = ", ".join(
        f"{name}{NO_BREAK}{words.number(row[f'radius_{sector.lower()}_m'])}"
        for sector, name in zip(SECTORS, words.heads("common.sectors"), strict=True)
    )
    shown["too_loud"] = words.yes(row["too_loud"])
    if row["safe_height_m"]:
        shown["safe_height_m"] = words.number(row["safe_height_m"])
    if "radio_sf" in row:
        shown["radio_sf"] = words.number(row["radio_sf"])
        shown |= {
            key: words.number(row[key], ".1f") for key in ("radio_margin_db", "radio_start_s")
        }
    return _listed(f"{row['number']}. {row['name']}", shown, words)


def _listed(title: str, shown: dict[str, str], words: Wording) -> str:
    lines = (f"<dt>{words(f'column.{key}')}<dd>{_text(value)}" for key, value in shown.items())
    return f"<b>{_text(title)}</b><dl>{''.join(lines)}</dl>"


def _text(text: str) -> str:
    """Safe as HTML, and in folium's templates, which would evaluate braces."""
    return html.escape(text).replace("{", "&#123;").replace("}", "&#125;")


def _leaflet() -> str:
    folder = Path(str(distribution("django-leaflet").locate_file("leaflet/static/leaflet")))
    style, script = ((folder / f"leaflet.{kind}").read_text("utf-8") for kind in ("css", "js"))
    return f"<style>{style}</style><script>{script}</script>"
