"""The curves and plots of adaptive dynamics, along one trait."""
