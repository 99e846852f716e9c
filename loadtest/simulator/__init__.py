"""Simulated traders, who use the real ports like anybody else."""
