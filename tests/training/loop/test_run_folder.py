from fsnet_tf.training.loop.run_folder import RunFolder


def test_a_resumed_runs_log_may_gain_columns(tmp_path):
    folder = RunFolder(tmp_path)
    folder.write_log([{"epoch": 1}, {"epoch": 2, "val_ap50": 0.5}])
    assert folder.log.read_text().splitlines() == ['"epoch","val_ap50"', '1,""', "2,0.5"]
