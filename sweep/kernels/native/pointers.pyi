from kernels.native.pointers import *
