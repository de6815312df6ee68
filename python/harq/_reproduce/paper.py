# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's settings, and every number that its text and tables give."""

from ..channels import AWGN, BSC

EPSILON = 1e-3
GAUSSIAN = AWGN(2.0)
BINARY = BSC(0.05)

# By number of states.
GENERATORS = {64: "117,127,155", 256: "575,623,727", 1024: "2325,2731,3747"}
# Free distance, its multiplicity, and traceback depth.
DISTANCES = {64: (15, 3, 21), 256: (18, 1, 25), 1024: (22, 7, 34)}

# By states and k: the five increments, and the simulated P_UE.
PACKETS = {
    (64, 16): ((30, 3, 3, 5, 7), 2.260e-4),
    (64, 32): ((57, 6, 7, 9, 16), 1.960e-4),
    (64, 48): ((88, 9, 10, 13, 24), 2.350e-4),
    (64, 64): ((121, 12, 13, 17, 29), 2.600e-4),
    (64, 91): ((178, 17, 18, 22, 38), 2.650e-4),
    (64, 128): ((261, 23, 24, 30, 46), 2.440e-4),
    (1024, 16): ((29, 4, 4, 4, 7), 2.473e-4),
    (1024, 32): ((56, 5, 5, 7, 12), 1.976e-4),
    (1024, 48): ((80, 7, 7, 9, 16), 2.085e-4),
    (1024, 64): ((106, 9, 9, 12, 22), 1.993e-4),
    (1024, 91): ((151, 13, 14, 17, 31), 2.197e-4),
    (1024, 128): ((223, 17, 18, 24, 44), 2.344e-4),
}
# P_NACK at the last attempt, which the paper gives roughly and for 1024 states alone.
LAST_NACK = {(1024, k): 1e-2 if k == 16 else 4e-3 for k in (16, 32, 48, 64, 91, 128)}

HEURISTIC_INCREMENTS = (96, 16, 16, 16, 48)
# For 1024 states at 5 dB, P_UE is said to be below this.
HIGH_SNR_ERROR_RATE = 1e-6

# Up to which mean blocklength five attempts beat Theorem 1 and Corollary 2, and reliability a CRC.
BEATS_THEOREM_1 = "about 75"
BEATS_COROLLARY_2 = "about 125"
BEATS_CRC = "75 to 100"

# P_UE by polynomial and encoder input bits, which are k and the CRC.
CRC_ERRORS = {
    0xC07: {
        24: 1.479e-1,
        34: 1.036e-3,
        48: 2.935e-3,
        64: 3.504e-3,
        91: 4.646e-3,
        128: 6.755e-3,
        181: 8.864e-3,
    },
    0x8810: {
        24: 1.000e-4,
        30: 8.618e-4,
        34: 1.077e-3,
        40: 2.105e-4,
        48: 2.025e-4,
        64: 2.538e-4,
        91: 3.017e-4,
        128: 5.370e-4,
        181: 6.667e-4,
    },
}
