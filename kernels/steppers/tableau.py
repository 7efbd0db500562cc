"""The coefficients of Dormand and Prince (1980), with Shampine's (1986) dense output."""

C = (0.0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1.0, 1.0)

A1 = (1 / 5,)
A2 = (3 / 40, 9 / 40)
A3 = (44 / 45, -56 / 15, 32 / 9)
A4 = (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729)
A5 = (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656)

# The fifth-order weights, which are also the last stage: its slope starts the next step.
B = (35 / 384, 0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84)

# The fifth-order weights less the fourth-order ones.
E = (71 / 57600, 0.0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)

# The quartic term of the interpolant.
D = (
    -12715105075 / 11282082432,
    0.0,
    87487479700 / 32700410799,
    -10690763975 / 1880347072,
    701980252875 / 199316789632,
    -1453857185 / 822651844,
    69997945 / 29380423,
)
