"""How a model's expressions change with time, for the integrator to plan its steps."""
