"""Filters that remove whole structures and move no edge, as steps of the border scheduler.

Each plane of a chunk becomes a chain (see `kernels/chains.py`), along which seeds spread. What a
chunk must know of the rest of the image is the final value of the pixels on its faces: with those
as further seeds, it can be finished alone.
"""
