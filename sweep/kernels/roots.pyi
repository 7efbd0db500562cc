from kernels.roots import *
