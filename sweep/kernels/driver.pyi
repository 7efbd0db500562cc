from kernels.driver import *
