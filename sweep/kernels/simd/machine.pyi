from kernels.simd.machine import *
