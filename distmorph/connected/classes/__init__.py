"""Labelling and sieving across chunks.

A *region* is a connected set of pixels of one value. In a box, it is *open* if it touches a face,
through which it may go on, and *closed* if not.
"""
