"""Solvers, trees as data, compiled loops and threads. Nothing here knows of patients."""
