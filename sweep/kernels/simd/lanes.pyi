from kernels.simd.lanes import *
