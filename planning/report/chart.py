"""The curve of cost against coverage."""

import math
from itertools import pairwise

from planning.report.blocks import Block
from planning.report.dossier import Dossier
from planning.report.drawing import ACCENT, INK, RULE, Drawing, round_step

LEFT_MM, RIGHT_MM, TOP_MM, BOTTOM_MM = 13, 160, 9, 68
MOST_DOTS = 50


def cost_chart(dossier: Dossier) -> Block:
    words, summary = dossier.words, dossier.summary
    curve, goal = summary["cost_curve"], summary["goal"]
    dearest = max(summary["cost"], curve[-1]["cost"]) or 1
    step = round_step(dearest / 3)
    steps = math.ceil(dearest / step)

    def at(cost: float, share: float) -> tuple[float, float]:
        x_mm = LEFT_MM + (RIGHT_MM - LEFT_MM) * cost / (step * steps)
        return x_mm, BOTTOM_MM - (BOTTOM_MM - TOP_MM) * share

    chart = Drawing(170, 79)
    for share in (n / 5 for n in range(6)):
        chart.line([at(0, share), at(step * steps, share)], RULE if share else INK, 0.2)
        chart.label(words.number(share, ".0%"), LEFT_MM - 2, at(0, share)[1], "right")
    for cost in (n * step for n in range(steps + 1)):
        x_mm, y_mm = at(cost, 0)
        chart.line([(x_mm, y_mm), (x_mm, y_mm + 1.2)], INK, 0.2)
        chart.label(words.money(cost), x_mm, y_mm + 3.5)
    chart.label(words("chart.people"), LEFT_MM, TOP_MM - 4.5, "left")
    chart.label(words("chart.cost"), (LEFT_MM + RIGHT_MM) / 2, BOTTOM_MM + 8.5)

    legend = [("curve", words("chart.curve")), ("new", words("chart.plan"))]
    if goal["kind"] == "coverage":
        chart.line([at(0, goal["value"]), at(step * steps, goal["value"])], INK, 0.3, "1.4 .8")
        legend.append(("outline", words("chart.goal")))
    elif goal["kind"] == "budget" and goal["value"] <= step * steps:
        chart.line([at(goal["value"], 0), at(goal["value"], 1)], INK, 0.3, "1.4 .8")
        legend.append(("outline", words("chart.budget")))
    points = [at(point["cost"], point["people"] / summary["people"]) for point in curve]
    # In steps, since part of a siren's price buys nothing.
    stairs = [corner for (_, y), to in pairwise(points) for corner in ((to[0], y), to)]
    chart.line([points[0], *stairs], ACCENT, 0.6)
    for point in points if len(points) <= MOST_DOTS else ():
        chart.symbol("step", *point)
    chart.symbol("new", *at(summary["cost"], summary["people_covered"] / summary["people"]), 1.3)
    return chart.figure(words("chart.caption"), legend)
