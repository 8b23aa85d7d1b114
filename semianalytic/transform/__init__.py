"""C(s), the Laplace transform of the solution.

In each layer,  D C'' - v C' - K C + source = 0  with  K = s R - M.  A kernel solves that for the
fluxes at the layer's edges, `interface_system` joins the layers, and the kernel fills in the
points. The kernels are `case_i`, `case_ii` and those of `general`; `routes` chooses among them.
"""
