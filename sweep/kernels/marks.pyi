from kernels.marks import *
