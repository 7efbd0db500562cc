from kernels.machine import *
