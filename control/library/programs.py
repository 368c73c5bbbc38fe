"""Running a speech engine in a process of its own, where it cannot stall or crash the server."""

import subprocess
import sys
from pathlib import Path

from control import ControlError

TIMEOUT_S = 120


def espeak(output: str, voice: str, text: str) -> bytes:
    return run("eSpeak NG", "espeak.py", [output, voice], text)


def run(title: str, program: str, arguments: list[str], text: str) -> bytes:
    # -P keeps this package's modules from shadowing the standard ones.
    command = [sys.executable, "-P", str(Path(__file__).with_name(program)), *arguments]
    try:
        return subprocess.run(
            command, input=text.encode(), capture_output=True, timeout=TIMEOUT_S, check=True
        ).stdout
    except subprocess.CalledProcessError as error:
        cause = error.stderr.decode(errors="replace").strip().rpartition("\n")[2].rstrip(".")
        raise ControlError(f"{title} failed: {cause or error.returncode}.") from None
    except subprocess.TimeoutExpired:
        raise ControlError(f"{title} did not finish in {TIMEOUT_S} s.") from None
    except OSError as error:
        raise ControlError(f"{title} cannot be started: {error.strerror}.") from None
