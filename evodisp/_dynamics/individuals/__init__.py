"""Evolution in a finite population, whose individuals are born, move, mutate and die."""
