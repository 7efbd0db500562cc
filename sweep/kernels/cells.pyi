from kernels.cells import *
