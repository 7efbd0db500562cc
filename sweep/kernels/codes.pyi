from kernels.codes import *
