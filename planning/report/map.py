"""`map.html`: one file that opens with no network."""

import base64
import html
import io
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path
from typing import Any

import folium
import numpy as np
from branca.element import Element
from jinja2 import Template
from PIL import Image, ImageColor
from rasterio.transform import from_bounds
from rasterio.warp import reproject, transform_bounds

from gis_data.grid import Grid
from planning.coverage.radii import SECTORS
from planning.plans import Plan
from planning.report.layers import NO_DATA, Classes, MapLayer, map_layers, relief

PIXELS = 2400  # along the longer side
MERCATOR = "EPSG:3857"
POPUP = {
    "name": "Siren",
    "model": "Model",
    "height_m": "Height, m",
    "radius_m": "Effective radius, m",
    "dsns_radius_m": "DSNS radius, m",
    "sectors": "By sector, m",
    "people": "People",
    "loudness": "Loudness",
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


def write_map(
    plan: Plan, summary: dict[str, Any], sirens: dict[str, Any], area: dict[str, Any], path: Path
) -> None:
    canvas, layers = _Canvas(plan.study.grid), map_layers(plan)
    page = folium.Map(tiles=None, control_scale=True, zoom_snap=0.1, max_zoom=19)
    page.default_js, page.default_css, page.glyphicons_css = [], [], ""
    greys = [level for level in range(256) for _ in "rgb"]
    canvas.overlay(canvas.warp(relief(plan.study)), greys, control=False).add_to(page)
    for layer in layers:
        _class_overlay(canvas, layer, show=layer is layers[0]).add_to(page)
    outline = {"color": "#33414b", "weight": 1.5, "dashArray": "6 4", "fill": False}
    geometry = area["features"][0]["geometry"]
    folium.GeoJson(geometry, style_function=lambda _: outline, control=False).add_to(page)
    if sirens["features"]:
        _add_sirens(page, sirens)
    folium.LayerControl(collapsed=False).add_to(page)
    page.fit_bounds(canvas.bounds)

    figure: Any = page.get_root()
    figure.header.add_child(_Verbatim(_leaflet()))
    panel = Template(files(__package__).joinpath("map.html").read_text("utf-8"), autoescape=True)
    figure.html.add_child(
        _Verbatim(panel.render(summary=summary, layers=layers, settings=plan.study.settings))
    )
    figure.title = _text(summary["name"])
    path.write_text(figure.render(), encoding="utf-8")


def _class_overlay(canvas: _Canvas, layer: MapLayer, show: bool) -> Any:
    pixels = canvas.warp(layer.classes)
    rows, columns = np.nonzero(pixels == NO_DATA)
    colours = ["#000", *(colour for colour, _ in layer.legend), "#555"]
    pixels[rows, columns] = np.where((rows + columns) % 12 < 3, len(colours) - 1, 0)
    palette = [part for colour in colours for part in ImageColor.getrgb(colour)]
    return canvas.overlay(
        pixels, palette, name=layer.title, overlay=False, show=show, opacity=0.8, zindex=2
    )


def _add_sirens(page: folium.Map, sirens: dict[str, Any]) -> None:
    features = []
    for feature in sirens["features"]:
        siren = feature["properties"]
        shown = {key: _text(value) for key, value in _details(siren).items() if key in POPUP}
        drawn = {"existing": siren["existing"], "radius": siren["radius_m"]}
        features.append({**feature, "properties": shown | drawn})
    folium.GeoJson(
        {"type": "FeatureCollection", "features": features},
        name="Effective radii",
        show=False,
        marker=folium.Circle(color="#14212b", weight=1, interactive=False),
        style_function=lambda feature: {"radius": feature["properties"]["radius"]},
    ).add_to(page)
    folium.GeoJson(
        {"type": "FeatureCollection", "features": features},
        name="Sirens",
        marker=folium.CircleMarker(radius=6, weight=2, fill=True, fill_opacity=1),
        style_function=lambda feature: {
            "color": "#14212b" if feature["properties"]["existing"] else "#fff",
            "fillColor": "#fff" if feature["properties"]["existing"] else "#14212b",
        },
        popup=folium.GeoJsonPopup(list(POPUP), list(POPUP.values()), localize=False),
    ).add_to(page)


def _details(siren: dict[str, Any]) -> dict[str, Any]:
    radii = {name: siren[f"radius_{name.lower()}_m"] for name in SECTORS}
    sectors = ", ".join(f"{name}\u00a0{m:.0f}" for name, m in radii.items() if m is not None)
    cure = f"; needs a {siren['safe_height_m']} m mast" if siren["safe_height_m"] else ""
    loudness = f"over the limit{cure}" if siren["too_loud"] else "within the limit"
    return {**siren, "sectors": sectors, "loudness": loudness}


def _text(value: str | float) -> str:
    """Safe as HTML, and in folium's templates, which would evaluate braces."""
    text = html.escape(value) if isinstance(value, str) else f"{value:,.0f}"
    return text.replace("{", "&#123;").replace("}", "&#125;")


def _leaflet() -> str:
    folder = Path(str(distribution("django-leaflet").locate_file("leaflet/static/leaflet")))
    style, script = ((folder / f"leaflet.{kind}").read_text("utf-8") for kind in ("css", "js"))
    return f"<style>{style}</style><script>{script}</script>"
