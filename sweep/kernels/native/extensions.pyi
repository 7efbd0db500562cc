from kernels.native.extensions import *
