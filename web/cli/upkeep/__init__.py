"""Scheduled tests, inspections, as-installed records and the responsible person."""

import typer

from web.cli.upkeep import inspections, installed, responsible, schedules

app = typer.Typer()
app.add_typer(schedules.app)
app.add_typer(inspections.app, name="inspection")
app.add_typer(installed.app, name="installed")
app.add_typer(responsible.app, name="responsible")
