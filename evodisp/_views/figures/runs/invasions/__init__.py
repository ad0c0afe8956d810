"""The figures of a run of invasions. `figures` gathers them."""
