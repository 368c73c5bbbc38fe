"""The options of every command that reads a file of places."""

from typing import Annotated

import typer

LayerOption = Annotated[
    str | None, typer.Option("--layer", help='The layer, folder or sheet to read; "*" for all.')
]
CrsOption = Annotated[
    str | None, typer.Option("--crs", help="The file's coordinate system, such as EPSG:5564.")
]
EncodingOption = Annotated[
    str | None, typer.Option("--encoding", help="The file's code page, such as cp1251.")
]
XOption = Annotated[str | None, typer.Option("--x", help="The column of longitudes or eastings.")]
YOption = Annotated[str | None, typer.Option("--y", help="The column of latitudes or northings.")]
