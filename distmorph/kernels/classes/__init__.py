"""Kernels for class maps, whose values are only ever equal or unequal.

Regions and classes are numbered from 1, as uint32. The number 0 stands for none.
"""
