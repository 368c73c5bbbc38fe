"""How well a speech recogniser understands typed messages."""

import json
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from uv import find_uv_bin

from tests.support.processes import SCRIPTS, Installation

RECOGNISER = Path(__file__).with_name("recognise.py")
SENTENCES = {
    "uk": [
        "Увага! Повітряна тривога. Негайно пройдіть до найближчого укриття.",
        "Відбій повітряної тривоги. Можна залишити укриття.",
        "Хімічна небезпека. Зачиніть вікна та двері і не виходьте на вулицю.",
        "Загроза повені. Підніміться на високе місце.",
        "Оголошено евакуацію. Візьміть документи, воду та ліки.",
        "Це перевірка системи оповіщення. Зберігайте спокій.",
        "Загроза артилерійського обстрілу. Тримайтеся подалі від вікон.",
        "Тривога була помилковою. Небезпеки немає.",
    ],
    "en": [
        "Attention! Air raid alert. Go to the nearest shelter immediately.",
        "The air raid alert is over. You may leave the shelter.",
        "Chemical hazard. Close windows and doors and do not go outside.",
        "Flood warning. Move to higher ground.",
        "An evacuation has been ordered. Take documents, water and medicine.",
        "This is a test of the warning system. Stay calm.",
        "Threat of artillery fire. Keep away from windows.",
        "That was a false alarm. There is no danger.",
    ],
}


def speech(folder: Path) -> Iterator[str]:
    """Characters that Whisper gets wrong in messages as units hold them, by voice."""
    trials = {}
    with Installation(folder) as uvaha:
        for language in SENTENCES:
            trials[language, "eSpeak NG"] = _spoken(uvaha, language, "espeak")
            command = [SCRIPTS / "uvaha", "voice", "add", language, "--json"]
            added = subprocess.run(command, env=uvaha.environment, capture_output=True, text=True)
            if added.returncode:
                yield f"{language}, the neural voice: not measured. {added.stderr.strip()}"
            else:
                name = json.loads(added.stdout)["name"]
                trials[language, name] = _spoken(uvaha, language, "neural")
    heard = _recognised({str(f): language for (language, _), fs in trials.items() for f in fs})
    for (language, voice), files in trials.items():
        wanted = list(map(_letters, SENTENCES[language]))
        # A recogniser that loops must not count for more than the whole sentence.
        wrong = sum(
            min(_edits(text, _letters(heard[str(file)])), len(text))
            for text, file in zip(wanted, files, strict=True)
        )
        total = sum(map(len, wanted))
        yield f"{language}, {voice}: {wrong} of {total} characters wrong, {wrong / total:.1%}"


def _spoken(uvaha: Installation, language: str, label: str) -> list[Path]:
    files = []
    for number, text in enumerate(SENTENCES[language]):
        files.append(uvaha.directory / f"{language}-{label}-{number}.ogg")
        uvaha.run("message", "say", "trial", f"--{language}", text)
        uvaha.run("message", "export", "trial", "--out", files[-1])
    return files


def _recognised(languages: dict[str, str]) -> dict[str, str]:
    command = [find_uv_bin(), "run", "--quiet", "--script", RECOGNISER, json.dumps(languages)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def _letters(text: str) -> str:
    return " ".join(re.findall(r"\w+", text.casefold()))


def _edits(wanted: str, heard: str) -> int:
    row = list(range(len(heard) + 1))
    for count, letter in enumerate(wanted, 1):
        above, row = row, [count]
        for place, other in enumerate(heard):
            row.append(min(row[-1] + 1, above[place + 1] + 1, above[place] + (letter != other)))
    return row[-1]


ALL = (speech,)
