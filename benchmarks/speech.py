"""How well a speech recogniser understands typed messages: `python speech.py UVAHA uk|en`.

UVAHA is the path of the `uvaha` command. It adds messages, so give it a scratch UVAHA_HOME.
Run this in an environment of its own, with torch, transformers, soundfile and scipy.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import soundfile
from scipy.signal import resample_poly
from transformers import WhisperForConditionalGeneration, WhisperProcessor

MODEL, RATE_HZ = "openai/whisper-small", 16_000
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


def spoken(uvaha, language, text):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "trial.ogg"
        for arguments in (
            ["say", "trial", f"--{language}", text],
            ["export", "trial", "--out", file],
        ):
            subprocess.run([uvaha, "message", *arguments], check=True, capture_output=True)
        sound, rate_hz = soundfile.read(file)
    return resample_poly(sound, RATE_HZ, rate_hz)


def letters(text):
    return " ".join(re.findall(r"\w+", text.casefold()))


def edits(wanted, heard):
    row = list(range(len(heard) + 1))
    for count, letter in enumerate(wanted, 1):
        above, row = row, [count]
        for place, other in enumerate(heard):
            row.append(min(row[-1] + 1, above[place + 1] + 1, above[place] + (letter != other)))
    return row[-1]


def main(uvaha, language):
    processor = WhisperProcessor.from_pretrained(MODEL)
    model = WhisperForConditionalGeneration.from_pretrained(MODEL)
    errors = total = 0
    for text in SENTENCES[language]:
        sound = processor(spoken(uvaha, language, text), sampling_rate=RATE_HZ, return_tensors="pt")
        tokens = model.generate(**sound, language=language, task="transcribe", max_new_tokens=50)
        heard = processor.batch_decode(tokens, skip_special_tokens=True)[0]
        # A recogniser that loops must not count for more than the whole sentence.
        wrong = min(edits(letters(text), letters(heard)), len(letters(text)))
        errors, total = errors + wrong, total + len(letters(text))
        print(f"{wrong:3} {heard}", flush=True)
    print(f"{errors} of {total} characters wrong: {errors / total:.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
