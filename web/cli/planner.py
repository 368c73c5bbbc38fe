"""The planner's commands."""

import typer

app = typer.Typer()
