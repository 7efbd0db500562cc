from kernels.options import *
