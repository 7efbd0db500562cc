from kernels.launch import *
