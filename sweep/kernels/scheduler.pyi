from kernels.scheduler import *
