from kernels.simd.elementary import *
