from kernels.trace import *
