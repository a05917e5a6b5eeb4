"""Usage: run_elsewhere.py RUNTIME FOLDER. Runs each .tflite file there on the images in x.npy."""

import importlib
import sys
from pathlib import Path

import numpy as np


def run_micro(path, images):
    from tflite_micro.python.tflite_micro import runtime

    interpreter = runtime.Interpreter.from_file(str(path), arena_size=4 << 20)
    for image in images:
        interpreter.set_input(image[None], 0)
        interpreter.invoke()
        yield interpreter.get_output(0)


def run_interpreter(path, images, package):
    interpreter = importlib.import_module(f"{package}.interpreter").Interpreter(str(path))
    interpreter.allocate_tensors()
    for image in images:
        interpreter.set_tensor(interpreter.get_input_details()[0]["index"], image[None])
        interpreter.invoke()
        yield interpreter.get_tensor(interpreter.get_output_details()[0]["index"])


runtime_name, folder = sys.argv[1], Path(sys.argv[2])
for file in folder.glob("*.tflite"):
    print(file.name, flush=True)
    x = np.load(folder / "x.npy")
    micro = runtime_name == "tflite_micro"
    outputs = run_micro(file, x) if micro else run_interpreter(file, x, runtime_name)
    np.save(file.with_suffix(f".{runtime_name}.npy"), np.concatenate([y.copy() for y in outputs]))
