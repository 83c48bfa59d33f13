"""Timings of Atwood beside other solvers."""
