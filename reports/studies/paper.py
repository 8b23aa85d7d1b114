"""The problems of Carr (2021), and the settings with which the paper solved them."""

# Table 3: the largest difference between the paper's two solvers, in mol/L.
PAPER = {"problem-a": 5.6e-7, "problem-b": 5.5e-7, "problem-c": 8.3e-7, "problem-d": 1.0e-6}
BREAKTHROUGH = "problem-d-breakthrough"  # Figure 3
NODES = 10_001
# The paper ran ode15s at 1e-8 in the maximum norm. SciPy's BDF uses an RMS norm, in which 1e-9 is
# the like setting.
TIME_TOLERANCE = 1e-9
