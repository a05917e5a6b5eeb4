"""Loads the files that Keras 3 does not: those of Keras 2, and `.h5` files with operations.

Start reading at `files.py`.
"""
