from kernels.widths import *
