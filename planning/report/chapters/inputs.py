"""What the calculation was given, and what it assumed."""

from collections.abc import Iterator

from planning.acoustics import dsns
from planning.models import Model
from planning.report.blocks import Block, bullets, facts, heading, paragraph, table
from planning.report.dossier import Dossier
from planning.report.wording import Wording

COMPARED_AT_M = 30


def blocks(dossier: Dossier) -> Iterator[Block]:
    words, study = dossier.words, dossier.plan.study
    yield heading(words("inputs.title"), new_page=True)
    yield heading(words("inputs.files"), 2)
    sources = [
        (words(f"source.{key}"), ", ".join(path.name for path in source.paths))
        for key, source in study.settings.sources.items()
    ]
    grid = words(
        "inputs.cells", rows=study.grid.shape[0], columns=study.grid.shape[1], m=study.grid.cell_m
    )
    yield facts(
        [
            (words("source.study"), study.path.name),
            *sources,
            (words("inputs.grid"), f"{grid}; {study.grid.crs.name}"),
        ]
    )
    if study.settings.credits:
        yield heading(words("inputs.credits"), 2)
        yield bullets(study.settings.credits)
    yield heading(words("inputs.criteria"), 2)
    yield facts((words(f"inputs.{key}"), value) for key, value in _criteria(dossier))
    if offered := models(dossier):
        yield heading(words("inputs.models"), 2)
        rows = (_model(model, words) for model in offered)
        yield table(words.heads("inputs.model_heads", m=COMPARED_AT_M), "wlrrlll", rows)
    if dossier.summary["assumptions"]:
        yield heading(words("inputs.assumptions"), 2)
        yield paragraph(words("inputs.assumed"))
        yield bullets(map(words.note, dossier.summary["assumptions"]))


def models(dossier: Dossier) -> list[Model]:
    """Those that the study offers, and those that its sirens have."""
    found = (*dossier.plan.study.settings.models, *(siren.model for siren in dossier.plan.sirens))
    return list({model.name: model for model in found}.values())


def level_at_db(model: Model, at_m: float = COMPARED_AT_M) -> float:
    return model.level_1m_db - dsns.loss_db(at_m, 1)


def _criteria(dossier: Dossier) -> Iterator[tuple[str, str]]:
    words, settings = dossier.words, dossier.plan.study.settings
    criteria, air = settings.criteria, settings.air
    if goal := dossier.summary["goal"]:
        yield "goal", words(f"goal.{goal['kind']}", value=goal["value"])
    yield "least", words("common.dba", value=criteria.min_db)
    yield "margin", words("common.db", value=criteria.margin_db)
    yield "most", words("common.dba", value=criteria.max_db)
    yield "redundancy", words.number(dossier.redundancy)
    yield "case", f"{words(f'case.{criteria.period}')}, {words(f'case.{criteria.listeners}')}"
    if criteria.indoor_loss_db is not None:
        yield "walls", words("common.db", value=criteria.indoor_loss_db)
    yield "weather", f"{words(f'weather.{settings.weather}')}; {words('inputs.air', **dict(air))}"
    yield "range", words("common.m", value=settings.range_m)


def _model(model: Model, words: Wording) -> list[str]:
    way = "level" if model.level_db else "watts" if model.watts else "power"
    return [
        model.name,
        words(f"rating.{way}", **dict(model)),
        words.number(level_at_db(model), ".1f"),
        words("rating.octaves") if model.octaves_db else words.number(model.frequency_hz),
        words(f"rating.{model.pattern}"),
        words.yes(model.voice),
        words.yes(model.battery),
    ]
