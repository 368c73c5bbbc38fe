"""An after-action report in words, as text or PDF."""

from collections.abc import Iterator
from typing import Any

from control.logbook import pdf
from control.logbook.pdf import Section
from control.logbook.reading import printable

Report = dict[str, Any]

APPROVALS = {
    "approved": "",
    "approval-overridden": ", alone, by override",
    "approval-timed-out": ", as nobody answered in time",
}
TIMES = (
    "Each time runs, on the server's clock, from the issue of the order until the server had the "
    "unit's report that it {verb}. It includes the way back and any repeats, but no wait for "
    "approval. Units that did not report this are left out."
)
PEOPLE = "People are predicted from the commissioned coverage, outdoors. Nobody was counted."


def as_pdf(report: Report) -> bytes:
    return pdf.typeset(_title(report), _sections(report, pdf.MAX_ROWS))


def as_text(report: Report) -> str:
    lines = [_title(report)]
    for section in _sections(report, len(report["deliveries"])):
        lines += ["", section.title] if section.title else []
        lines += [f"  {name:<18}{value}" for name, value in section.facts]
        lines += [f"  {section.remark}"] if section.remark else []
        lines += _table(section) if section.rows else []
    return "\n".join(map(printable, lines)) + "\n"


def _table(section: Section) -> list[str]:
    rows = [section.heads, *section.rows]
    widths = [min(max(map(len, column)), 45) for column in zip(*rows, strict=True)]
    return [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows]


def _title(report: Report) -> str:
    return f"After-action report: activation {report['id']}"


def _sections(report: Report, most: int) -> list[Section]:
    open_still = report["state"] in ("standing", "pending")
    events = [
        [str(e["entry"]), _time(e["at"]), e["kind"], e["by"], e["summary"]]
        for e in report["events"][: pdf.MAX_ROWS]
    ]
    heads = ["Entry", "Time", "Kind", "By", "Details"]
    return [
        Section("", list(_what(report)), "It is not over: figures may change." * open_still),
        Section("Who and when", list(_who(report))),
        Section("Result", list(_result(report)), PEOPLE if report["people"] else ""),
        _speed(report["speed"]),
        Section("In the log book", heads=heads, widths=[8, 21, 16, 17, 38], rows=events),
        _units(report["deliveries"], most),
    ]


def _what(report: Report) -> Iterator[tuple[str, str]]:
    yield "Signal", f"{report['signal']}, {report['mode']}, for {report['seconds']:,} s"
    for key in ("scenario", "message"):
        if report[key]:
            yield key.capitalize(), report[key]
    shapes = [f"a {shape}" for shape in ("polygon", "circle") if report[shape]]
    yield "Area", ", ".join(report["regions"] + shapes) or "chosen units"
    if report["corrects"]:
        yield "Corrects", f"activation {report['corrects']}"
    yield "State", report["state"]
    yield from (("Warning", warning) for warning in report["warnings"])


def _who(report: Report) -> Iterator[tuple[str, str]]:
    yield "Asked", _by(report["asked"])
    if approved := report["approved"]:
        yield "Approved", _by(approved) + APPROVALS[approved["kind"]]
    else:
        yield "Approved", "no approval was needed" if report["issued_at"] else "no"
    yield "Order issued", _time(report["issued_at"]) if report["issued_at"] else "no"
    for stop in report["stopped"]:
        if stop["kind"] == "ended-by":
            yield "Ended", f"{_by(stop)}, with {stop['summary']}"
        else:
            yield stop["kind"].capitalize(), _by(stop)
    if report["ends_at"]:
        yield "Planned end", _time(report["ends_at"])


def _result(report: Report) -> Iterator[tuple[str, str]]:
    units, people = report["units"], report["people"]
    states = ("sounded", "received", "sent", "failed", "unknown")
    counts = ", ".join(f"{units[state]:,} {state}" for state in states if units[state])
    yield "Units", f"{units['total']:,}: {counts}"
    if units["sounded"]:
        yield "Sound sensed", f"by {report['sensed']:,} of the {units['sounded']:,} that sounded"
    if report["stop_unconfirmed"]:
        yield "Stop unconfirmed", f"by {report['stop_unconfirmed']:,}"
    yield "People warned", _people(people) if people else "unknown"


def _people(people: dict[str, Any]) -> str:
    words = f"{people['warned']:,} of the {people['reachable']:,} that these units can reach"
    if people["unassessed"]:
        words += f"; units left out, as their audience is unknown: {people['unassessed']:,}"
    return words + ("; some units have changed since the study" if people["stale"] else "")


def _speed(speed: dict[str, Any]) -> Section:
    verb = "had sounded" if speed["until"] == "sounded" else "had received it"
    if not speed["units"]:
        return Section("How fast", remark=f"No unit reported that it {verb}.")
    names = {"median_s": "Median", "p95_s": "95th percentile", "slowest_s": "Slowest"}
    facts = [(name, f"{speed[key]:,.2f} s") for key, name in names.items()]
    return Section("How fast", facts, TIMES.format(verb=verb))


def _units(deliveries: list[dict[str, Any]], most: int) -> Section:
    rows = [
        [
            row["unit"],
            row["state"],
            "" if row["after_s"] is None else f"{row['after_s']:,.2f} s",
            row["why"],
            ", ".join(row["faults"]),
        ]
        for row in deliveries[:most]
    ]
    cut = f"These are the first {most:,} of {len(deliveries):,}. The text and JSON forms have all."
    heads = ["Unit", "State", "After", "Why", "Faults at the time"]
    remark = cut if len(deliveries) > most else ""
    return Section("Units, problems first", (), remark, heads, [29, 10, 9, 33, 19], rows)


def _by(event: dict[str, Any]) -> str:
    return f"{_time(event['at'])} by {event['by']}"


def _time(moment: str) -> str:
    return f"{moment[:10]} {moment[11:19]} UTC"
