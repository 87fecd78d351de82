"""The settings and results of Erik M. Åsgrim and Ahsan Javed Awan's paper,

"Quantum-Inspired Optimization through Qudit-Based Imaginary Time Evolution".
"""

SIZES = (50, 100, 150)
LEVELS = (3, 5, 7)
GRAPHS = 50
DT = 5e-3
EXAMPLE_SIZE = 100

# The mean and standard deviation of QITE's cut over Gurobi's, by constraints, then by N and d.
RATIOS = {
    "penalty": {
        (50, 3): (1.550, 0.848),
        (50, 5): (1.342, 0.753),
        (50, 7): (0.922, 0.096),
        (100, 3): (1.727, 0.624),
        (100, 5): (1.099, 0.209),
        (100, 7): (0.950, 0.135),
        (150, 3): (1.783, 0.637),
        (150, 5): (1.165, 0.255),
        (150, 7): (0.857, 0.147),
    },
    "hard": {
        (50, 3): (1.604, 0.879),
        (50, 5): (2.383, 1.596),
        (50, 7): (1.562, 0.168),
        (100, 3): (2.125, 0.589),
        (100, 5): (1.814, 0.395),
        (100, 7): (1.659, 0.253),
        (150, 3): (2.466, 0.707),
        (150, 5): (2.088, 0.512),
        (150, 7): (1.693, 0.290),
    },
}
