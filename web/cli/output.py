"""What every command prints: results on standard output, all else on standard error."""

import json
import sys
from typing import Annotated

import typer
from rich.console import Console

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON value.")]

# Markup is off, so that a name such as "[red]" stays text.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def print_json(value: object) -> None:
    print(json.dumps(value, ensure_ascii=sys.stdout.encoding != "utf-8", allow_nan=False))


def warn(message: str) -> None:
    err.print(f"Warning: {message}", style="yellow")
