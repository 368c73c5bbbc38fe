# /// script
# requires-python = ">=3.11"
# dependencies = ["soundfile", "soxr", "torch==2.13.0", "transformers"]
# ///
"""Given {file: language} in JSON, prints {file: what Whisper hears}.

uv runs it in an environment of its own, which keeps PyTorch out of the project's.
"""

import json
import sys

import soundfile
import soxr
import torch
from transformers import WhisperForConditionalGeneration, WhisperProcessor

MODEL, RATE_HZ = "openai/whisper-small", 16_000


def main() -> None:
    torch.set_num_threads(1)  # more only wait for each other where the cores are shared
    processor = WhisperProcessor.from_pretrained(MODEL)
    model = WhisperForConditionalGeneration.from_pretrained(MODEL)
    heard = {}
    for file, language in json.loads(sys.argv[1]).items():
        sound = soxr.resample(*soundfile.read(file), RATE_HZ)
        features = processor(sound, sampling_rate=RATE_HZ, return_tensors="pt")
        tokens = model.generate(**features, language=language, task="transcribe", max_new_tokens=50)
        heard[file] = processor.batch_decode(tokens, skip_special_tokens=True)[0]
        print(f"  {language}: {heard[file]}", file=sys.stderr)
    print(json.dumps(heard))


main()
