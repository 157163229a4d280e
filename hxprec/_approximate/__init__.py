"""Hyperexponential approximations of processes with completely monotone jumps."""
