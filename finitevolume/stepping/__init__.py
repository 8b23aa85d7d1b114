"""The solution of the equations of one grid: in time, and at t = inf."""
