from kernels.pool import *
