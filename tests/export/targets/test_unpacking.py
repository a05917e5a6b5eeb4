"""The web's 4-bit products, against NumPy."""

import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter, OpResolverType

import fsnet_tf as fs
from fsnet_tf.export.editing import Editor
from fsnet_tf.export.graph import Graph
from fsnet_tf.export.serialize import serialize
from fsnet_tf.export.targets import conformance
from fsnet_tf.export.targets.runtimes.litert import IN_BROWSERS
from reference import noise, sequential
from tflite_files import operators, relative_error

EVERY_PAIR = np.indices((16, 16), np.int8).reshape(2, -1).T - 8


@pytest.mark.parametrize("kernels", [OpResolverType.AUTO, OpResolverType.BUILTIN_REF])
@pytest.mark.parametrize("step", [1.0, 3.7e-4, 81.3])
def test_every_pair_of_codes_comes_back_exactly(step, kernels):
    subgraph = schema.SubGraphT(tensors=[], operators=[])
    file = schema.ModelT(3, [], [subgraph], None, [schema.BufferT()], metadata=[], signatureDefs=[])
    graph = Graph(file, subgraph)
    subgraph.inputs = [graph.add_tensor((1, 4, 2, 2), np.int8, [1.0])]
    subgraph.outputs = [graph.add_tensor((1, 4, 2, 256), np.int8, [step])]
    operands = [*subgraph.inputs, graph.add_packed_constant(EVERY_PAIR, step), -1]
    Editor(graph).add("FULLY_CONNECTED", operands, *subgraph.outputs, keepNumDims=True)
    assert not conformance.conform(file, IN_BROWSERS)
    assert graph.name_of(graph.operators[-1]) == "BATCH_MATMUL"

    runner = Interpreter(model_content=serialize(file), experimental_op_resolver_type=kernels)
    runner.allocate_tensors()
    runner.set_tensor(
        runner.get_input_details()[0]["index"], np.tile(np.eye(2, dtype=np.int8), (1, 4, 1, 1))
    )
    runner.invoke()
    rows = runner.get_tensor(runner.get_output_details()[0]["index"])
    np.testing.assert_array_equal(rows[0, 0].T, EVERY_PAIR)


@pytest.mark.filterwarnings("ignore:.*disagrees with Keras")
def test_a_file_for_the_web_stays_small_and_answers_as_one_for_android(tmp_path):
    model = sequential(fs.FSConv2D(128, 3, 2), fs.FSConv2D(128, 3), shape=(23, 23, 128))
    data, results = noise(8, 23, 23, 128), {}
    for target in ("web", "android"):
        path = tmp_path / target
        results[target] = fs.export_tflite(model, path, data, target=target, bits=4, refine=False)
    web, android = results.values()
    assert "FULLY_CONNECTED" not in operators(web.path)
    assert android.bytes < web.bytes < 1.08 * android.bytes
    assert sum(layer.bytes for layer in web.layers) == pytest.approx(web.bytes, rel=0.1)
    assert "Raspberry" not in str(web)
    answers = (fs.lite.LiteModel(result.path).predict(data) for result in (web, android))
    assert relative_error(*answers) < 0.05


@pytest.mark.filterwarnings("ignore:.*disagrees with Keras")
def test_weights_that_meet_one_pixel_stay_packed_with_a_warning(tmp_path):
    model, path = sequential(fs.FSDense(256), shape=(256,)), tmp_path / "model.tflite"
    with pytest.warns(fs.FSNetWarning, match=r"about 7\.0 times as long as at 8 bits"):
        fs.export_tflite(model, path, noise(8, 256), target="web", bits=4, prefer="size")
    assert "BATCH_MATMUL" not in operators(path)
