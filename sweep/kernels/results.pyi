from kernels.results import *
