from kernels.bank import *
