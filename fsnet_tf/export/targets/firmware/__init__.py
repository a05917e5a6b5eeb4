"""The folder of C++ sources that runs a file in tflite-micro."""
