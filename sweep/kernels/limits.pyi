from kernels.limits import *
