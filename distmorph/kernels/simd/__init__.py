"""Explicit SIMD values for numba.

LLVM's vectoriser will not keep accumulators in registers across a loop over window members, and
gives up on loops whose arrays may overlap. Explicit vectors avoid both. LLVM splits them into
whatever the processor has: one AVX-512 register, two of AVX2, or four of SSE or NEON.

Nothing here checks bounds, so arrays need a whole vector's room past each index.
"""
