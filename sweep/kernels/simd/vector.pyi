from kernels.simd.vector import *
