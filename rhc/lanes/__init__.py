"""Numbers side by side in vector lanes, for compiled code.

LLVM's own vectoriser gives up on a loop that touches many arrays, or rows of one, and leaves the
short loops of a small grid to its scalar remainder. So these loops name their lanes themselves.
Each function's body is what it means in NumPy, and its decorator is what numba makes of it.
Unlike a slice in NumPy, lanes that are read from an array are a copy.
"""
