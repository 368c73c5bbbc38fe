"""The text of a first study."""

from importlib.resources import files

import tomli_w
from jinja2 import Environment, StrictUndefined

from gis_data.download import copernicus, overpass
from planning.models import catalogue
from planning.starter.request import Request

CLASSES = ("electronic-medium", "electronic-large")


def study_text(
    request: Request,
    *,
    area: str | None,
    terrain: list[str],
    extract: str,
    counts: dict[str, int],
    cell_m: int,
) -> str:
    # Every value passes through `_toml`, so no name can end its string or its comment.
    jinja = Environment(
        finalize=_toml, undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    template = files(__package__).joinpath("study.toml.jinja").read_text("utf-8")
    downloaded = not request.terrain
    return jinja.from_string(template).render(
        request=request,
        area=area,
        terrain=terrain,
        downloaded=downloaded,
        extract=extract,
        counts=counts,
        cell_m=cell_m,
        credits=[overpass.CREDIT, *(copernicus.CREDITS if downloaded else ())],
        models={name: catalogue()[name] for name in CLASSES},
    )


def _toml(value: object) -> str:
    return tomli_w.dumps({"key": value}).removeprefix("key = ").removesuffix("\n")
