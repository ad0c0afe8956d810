"""How many individuals does evolution need to find the ESS of DeAngelis et al. (2011)?

The system of their table 1 is run with whole individuals, at several sizes. Every run starts with
a rate of return five times the ESS.

    python experiments/finite_population.py [FIGURE] [--replicates N] [--effort X]
"""
