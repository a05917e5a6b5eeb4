"""Usage: interpret.py LIBRARY FILE ARENA INPUTS.npy OUTPUTS.npz

Runs the file on tflite-micro with our adapter, which LIBRARY has, and logs the arena's use.
"""

import ctypes
import sys
from pathlib import Path

import numpy as np
from tflite_micro.python.tflite_micro import runtime

library, file, arena, inputs, saved = sys.argv[1:]
ctypes.CDLL(library, ctypes.RTLD_GLOBAL)
content = Path(file).read_bytes()
interpreter = runtime.Interpreter.from_bytes(content, ["RegisterFsnet"], int(arena))
count = runtime.schema_fb.Model.GetRootAs(content).Subgraphs(0).OutputsLength()
outputs = []
for sample in np.load(inputs):
    interpreter.set_input(sample[None], 0)
    interpreter.invoke()
    outputs.append([interpreter.get_output(index).copy() for index in range(count)])
np.savez(saved, *map(np.concatenate, zip(*outputs, strict=True)))
interpreter.print_allocations()
