"""Builds the C++ tests by CMake, under ASan and UBSan, and runs them."""

import pytest

import fsnet_tf as fs
from reference import ROOT, run

pytestmark = pytest.mark.slow

FLAGS = "-O1 -fsanitize=address,undefined -fno-sanitize-recover=all -Wall -Wextra -Werror"


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("native")
    # No framework's headers are on the path, so this also shows that none is needed.
    options = ["-DFSNET_TESTS=ON", "-DCMAKE_BUILD_TYPE=None", f"-DCMAKE_CXX_FLAGS={FLAGS}"]
    run("cmake", "-S", ROOT / "custom_ops", "-B", folder, *options)
    run("cmake", "--build", folder, "--parallel", "2")
    return folder / "tests"


@pytest.mark.parametrize(
    ("name", "subject"),
    [
        ("float_conv", "float32 on " + " ".join(fs.ops.instruction_sets())),
        ("float_gradient", "gradients on " + " ".join(fs.ops.instruction_sets())),
        ("cuda_passes", "CUDA kernels on the host"),
        ("int8_conv", "int8 on " + " ".join(fs.lite.instruction_sets())),
        ("micro_conv", "micro on portable"),
        ("delegate", "delegate"),
        ("matcher_fuzz", "fuzz"),
    ],
)
def test_is_right_and_clean_under_the_sanitizers(programs, name, subject):
    assert f"{subject}: " in run(programs / f"{name}_test")
