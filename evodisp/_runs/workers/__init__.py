"""Threads, processes and clusters that work on replicates, and what hands them their tasks."""
