import subprocess
from pathlib import Path

from fsnet_tf import ops
from fsnet_tf.ops import compiler

CORE = compiler.source_folder() / "core"


def test_core_is_exact_and_clean_under_asan_and_ubsan(tmp_path):
    command = compiler.find_compiler()
    flags = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    sources = [*CORE.glob("*.cc"), Path(__file__).with_name("float_conv_test.cc")]
    # No framework's headers are on the path, so this also shows that the core needs none.
    objects = compiler.compile_objects(
        command, sources, tmp_path, [*flags, "-Wall", "-Wextra", "-Werror"]
    )
    subprocess.run([*command, *flags, *objects, "-pthread", "-o", tmp_path / "test"], check=True)
    result = subprocess.run([tmp_path / "test"], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    for name in ops.instruction_sets():
        assert f"ran {name}" in result.stdout
