"""A stand-in on loopback for the terrain bucket and the Overpass API, written from their docs."""

import gzip
import re
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import numpy as np
from affine import Affine
from rasterio.io import MemoryFile

PIXELS = 120  # to a degree; the real tiles have 3,600
TILE_PATH = re.compile(r"/dem/(Copernicus_DSM_COG_10_([NS])(\d\d)_00_([EW])(\d{3})_00_DEM)/\1\.tif")
QUERY = re.compile(r"(\[\w+:\w+\])+;\((nwr\[[^;]+\]\([-\d.,]+\);)+\);\(\._;>;\);out;")
SELECTOR = re.compile(r'nwr\["(\w+)"(?:([=~])"([^"]+)")?\]\(([^)]+)\);')


@dataclass
class Answer:
    status: int = 200
    body: bytes = b""
    headers: dict = field(default_factory=dict)
    keep: float = 1  # the share of the body that is sent
    sized: bool = True  # with Content-Length


def busy(status=429, retry_after="0"):
    return Answer(status, b"<html>The server is busy.</html>", {"Retry-After": retry_after})


def tile(south, west):
    """As in the real ones, the first pixel's centre is on the north-west corner."""
    step = 1 / PIXELS
    heights_m = 300 + 40 * np.random.default_rng(1).random((PIXELS, PIXELS), np.float32)
    with MemoryFile() as file:
        with file.open(
            driver="COG",
            width=PIXELS,
            height=PIXELS,
            count=1,
            dtype="float32",
            crs="EPSG:4326",
            transform=Affine(step, 0, west - step / 2, 0, -step, south + 1 + step / 2),
            compress="deflate",
        ) as raster:
            raster.write(heights_m, 1)
        return file.read()


def village(lon, lat):
    """(tags, longitude, latitude, side in degrees) for each thing; a side of 0 is a node."""
    houses = [
        ({"building": "house"}, lon + 0.0008 * east, lat + 0.0006 * north, 0.0002)
        for east in range(4)
        for north in range(3)
    ]
    return [
        *houses,
        ({"landuse": "forest"}, lon - 0.003, lat, 0.002),
        ({"natural": "water"}, lon, lat - 0.002, 0.001),
        ({"man_made": "mast"}, lon + 0.001, lat + 0.002, 0),
        ({"emergency": "siren"}, lon - 0.0005, lat + 0.001, 0),
        ({"amenity": "bench"}, lon - 0.0005, lat, 0),
    ]


def osm_xml(things, remark=None):
    nodes, ways = [], []
    for tags, lon, lat, side in things:
        tagged = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        first = len(nodes) + 1
        for east, north in [(0, 0), (1, 0), (1, 1), (0, 1)] if side else [(0, 0)]:
            place = f'lat="{lat + north * side:.7f}" lon="{lon + east * side:.7f}"'
            nodes.append(f'<node id="{len(nodes) + 1}" {place}>{"" if side else tagged}</node>')
        if side:
            ring = "".join(f'<nd ref="{first + n}"/>' for n in (0, 1, 2, 3, 0))
            ways.append(f'<way id="{len(ways) + 1}">{ring}{tagged}</way>')
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<osm version="0.6" generator="Overpass API">',
        "<note>Invented for a test.</note>",
        '<meta osm_base="2025-01-01T00:00:00Z"/>',
        *nodes,
        *ways,
        f"<remark> {remark} </remark>" if remark else "",
        "</osm>",
    ]
    return "\n".join(lines).encode()


class Services:
    """`faults[kind]` are served before any true answer. The kinds are list, tile and osm."""

    def __init__(self):
        self.tiles = []  # published, as "N50_00_E030_00"
        self.things = []
        self.faults = {"list": [], "tile": [], "osm": []}
        self.asked = []  # the kind of each request
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.services = self
        url = f"http://127.0.0.1:{self._server.server_port}"
        self.terrain_url, self.overpass_url = f"{url}/dem", f"{url}/api/interpreter"
        self.environment = {
            "UVAHA_TERRAIN_URL": self.terrain_url,
            "UVAHA_OVERPASS_URL": self.overpass_url,
            "no_proxy": "127.0.0.1",
        }

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def answer(self, path, headers, form):
        kind = {"/dem/tileList.txt": "list", "/api/interpreter": "osm"}.get(path, "tile")
        self.asked.append(kind)
        if self.faults[kind]:
            return self.faults[kind].pop(0)
        names = [f"Copernicus_DSM_COG_10_{corner}_DEM" for corner in self.tiles]
        if kind == "list":
            return Answer(body="".join(f"{name}\r\n" for name in names).encode())
        if kind == "osm":
            return self._query(headers, form.get("data", [""])[0])
        if (match := TILE_PATH.fullmatch(path)) and match[1] in names:
            south = int(match[3]) * (-1 if match[2] == "S" else 1)
            return Answer(body=tile(south, int(match[5]) * (-1 if match[4] == "W" else 1)))
        return Answer(404, b"<Error><Code>NoSuchKey</Code></Error>")

    def _query(self, headers, query):
        if not headers.get("User-Agent", "").startswith("Uvaha/"):
            return Answer(403, b"<html>Say who you are.</html>")
        if not QUERY.fullmatch(query):
            return Answer(400, b"<html>parse error</html>")
        selectors = SELECTOR.findall(query)
        chosen = [thing for thing in self.things if any(_selects(*s, thing) for s in selectors)]
        return Answer(body=gzip.compress(osm_xml(chosen)), headers={"Content-Encoding": "gzip"})


def _selects(key, operator, value, box, thing):
    tags, lon, lat, _ = thing
    south, west, north, east = map(float, box.split(","))
    if key not in tags or not (west <= lon <= east and south <= lat <= north):
        return False
    return tags[key] == value if operator == "=" else re.search(value, tags[key])


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        form = parse_qs(self.rfile.read(int(self.headers.get("Content-Length", 0))).decode())
        answer = self.server.services.answer(self.path, self.headers, form)
        self.send_response(answer.status)
        for name, value in answer.headers.items():
            self.send_header(name, value)
        if answer.sized:
            self.send_header("Content-Length", len(answer.body))
        self.end_headers()
        self.wfile.write(answer.body[: int(answer.keep * len(answer.body))])

    do_POST = do_GET

    def log_message(self, *_):
        pass
