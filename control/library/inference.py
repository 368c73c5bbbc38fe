"""A program: `inference.py MODEL`, with a request in JSON on standard input.

It runs a Piper voice's network on each sentence, and writes a WAV file to standard output.
"""

import io
import json
import os
import sys
from typing import Any

import numpy as np
import soundfile

SENTENCE_GAP_S = 0.3


def sound(model: str, request: dict[str, Any]) -> bytes:
    # The library reports its use to its maker unless this is set before it loads.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # the other cores may be sending orders
    network = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
    inputs: dict[str, Any] = {"scales": np.array(request["scales"], np.float32)}
    if request["speaker"] is not None:
        inputs["sid"] = np.array([request["speaker"]], np.int64)
    stream, rate_hz = io.BytesIO(), request["rate_hz"]
    with soundfile.SoundFile(stream, "w", rate_hz, 1, "FLOAT", format="WAV") as wav:
        for ids in request["sentences"]:
            inputs["input"] = np.array([ids], np.int64)
            inputs["input_lengths"] = np.array([len(ids)], np.int64)
            wav.write(network.run(None, inputs)[0].ravel())
            wav.write(np.zeros(round(SENTENCE_GAP_S * rate_hz)))
    return stream.getvalue()


if __name__ == "__main__":
    sys.stdout.buffer.write(sound(sys.argv[1], json.load(sys.stdin)))
