"""A short way from a kernel's source to numba's back end.

numba's own front end takes any Python, through bytecode, and needs about 10 ms for each line. Kernels are loops over
arrays that they are given, and such code maps to LLVM's instructions one for one. `statements` and `expressions` walk
its syntax tree, `scalars` and `memory` make the instructions, and `hosting` hands them to numba, which
still converts the arguments, optimises, makes machine code, and keeps it in its `cache`.
"""
