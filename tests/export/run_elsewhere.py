"""Usage: run_elsewhere.py RUNTIME[+delegate] FOLDER DELEGATE. Runs its .tflite files on x.npy."""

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


def run_interpreter(path, images, name):
    package, _, with_delegate = name.partition("+")
    module = importlib.import_module(f"{package}.interpreter")
    delegates = [module.load_delegate(sys.argv[3])] if with_delegate else []
    interpreter = module.Interpreter(str(path), experimental_delegates=delegates, num_threads=2)
    if with_delegate and "compact" in path.name:
        # XNNPACK joins only at allocation, so a delegate's node now is ours.
        assert "DELEGATE" in [op["op_name"] for op in interpreter._get_ops_details()]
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
