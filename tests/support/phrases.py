"""Every phrase that the pages can show, found in their source."""

import ast
import re
from pathlib import Path

WEB = Path(__file__).resolve().parents[2] / "web"
IN_TEMPLATES = re.compile(r'\{% t "([^"]+)"')
IN_SCRIPTS = re.compile(r'\bt\("([^"]+)"')


def phrases():
    found = []
    for path in sorted(WEB.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("t", "later"):
                found.append((path, node.args[0].value))
    for pattern, suffix in ((IN_TEMPLATES, "html"), (IN_SCRIPTS, "js")):
        for path in sorted(WEB.rglob(f"*.{suffix}")):
            found += [(path, phrase) for phrase in pattern.findall(path.read_text("utf-8"))]
    return found
