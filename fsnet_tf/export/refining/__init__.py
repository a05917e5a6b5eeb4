"""Brings an int8 file nearer to the float model, with no labels. Start reading at `trials.py`."""
