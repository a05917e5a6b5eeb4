"""The form "custom", in which tflite-micro runs FS layers by our kernel. Start at `swap.py`."""
