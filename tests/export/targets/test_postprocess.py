"""The end of a detector's file, alone: offsets and probabilities go straight in."""

import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter
from flatbuffers import flexbuffers
from tflite_micro.python.tflite_micro import runtime as micro

from fsnet_lite.detection.decoding import unpad
from fsnet_tf.detection import Grid, Suppression, decode, default_boxes
from fsnet_tf.export.editing import Editor
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.postprocess import append_postprocess
from fsnet_tf.export.serialize import serialize

GRIDS = [Grid(side=4, step=0.25, size=0.3, next_size=0.5, aspects=(2.0,))]
DEFAULTS = (np.round(default_boxes(GRIDS) * 2**14) / 2**14).astype(np.float32)
BOXES = len(DEFAULTS)


def empty_file(classes):
    subgraph = schema.SubGraphT(tensors=[], operators=[], inputs=[0, 1], outputs=[0, 1])
    signature = schema.SignatureDefT(inputs=[], outputs=[], signatureKey="serving_default")
    file = schema.ModelT(version=3, subgraphs=[subgraph], signatureDefs=[signature])
    file.buffers, file.operatorCodes, file.metadata = [schema.BufferT()], [], []
    for width in (4, classes + 1):
        Graph(file, subgraph).add_tensor((1, BOXES, width), np.float32)
    return file


def ours(classes, suppression):
    file = empty_file(classes)
    append_postprocess(file, GRIDS, suppression)
    return serialize(file)


def one_operator(classes, most):
    file = empty_file(classes)
    graph = Graph(file, file.subgraphs[0])
    graph.subgraph.outputs = [graph.add_tensor((1,), np.float32) for _ in range(4)]
    options = {"num_classes": classes, "max_detections": most, "detections_per_class": most}
    options |= {"use_regular_nms": True, "max_classes_per_detection": 1}
    options |= {"nms_score_threshold": 0.01, "nms_iou_threshold": 0.45}
    options |= {"y_scale": 10.0, "x_scale": 10.0, "h_scale": 5.0, "w_scale": 5.0}
    inputs, packed = [0, 1, graph.add_constant(DEFAULTS)], bytes(flexbuffers.Dumps(options))
    Editor(graph).add_custom("TFLite_Detection_PostProcess", inputs, graph.subgraph.outputs, packed)
    return serialize(file)


def draw(classes, share=1.0, levels=16):
    """With few levels many scores are equal, as in an int8 file."""
    random = np.random.default_rng(classes)
    scores = random.integers(1, levels, (1, BOXES, classes + 1)) / levels
    scores *= random.random(scores.shape) < share
    return random.normal(size=(1, BOXES, 4)).astype(np.float32), scores.astype(np.float32)


def run(content, batches, threads=1):
    interpreter = Interpreter(model_content=content, num_threads=threads)
    interpreter.allocate_tensors()
    for inputs in batches:
        for details, array in zip(interpreter.get_input_details(), inputs, strict=True):
            interpreter.set_tensor(details["index"], array)
        interpreter.invoke()
        yield [interpreter.get_tensor(d["index"]) for d in interpreter.get_output_details()]


@pytest.mark.parametrize("classes", range(1, 21))
def test_any_number_of_threads_gives_what_one_operator_does_on_one(classes):
    # More detections than places, then fewer, then none: nothing may stay from the call before.
    batches = [draw(classes, share) for share in (1, 0.01, 0)]
    expected = list(run(one_operator(classes, 30), batches))
    content = ours(classes, Suppression(max_detections=30))
    for threads in (*range(1, 9), 16):
        np.testing.assert_equal(list(run(content, batches, threads)), expected)


def test_objects_of_different_classes_may_share_a_box():
    offsets, scores = draw(5, share=0)
    scores[0, 7, 1:] = 0.3, 0.25, 0.2, 0.15, 0.1
    [outputs] = run(ours(5, Suppression()), [(offsets, scores)], threads=2)
    [found], [expected] = unpad(*outputs), decode(offsets, scores, DEFAULTS)
    assert found.labels.tolist() == expected.labels.tolist() == [0, 1, 2, 3, 4]
    np.testing.assert_allclose(found.boxes, expected.boxes, atol=1e-6)


@pytest.mark.parametrize("classes", [1, 3, 20])
def test_tflite_micro_agrees(classes):
    inputs, content = draw(classes, levels=2**20), ours(classes, Suppression(max_detections=10))
    interpreter = micro.Interpreter.from_bytes(content, arena_size=1 << 20)
    for index, array in enumerate(inputs):
        interpreter.set_input(array, index)
    interpreter.invoke()
    [expected] = run(content, [inputs])
    for index, output in enumerate(expected):
        np.testing.assert_allclose(interpreter.get_output(index), output, atol=1e-6)
