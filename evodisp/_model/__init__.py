"""Files and expressions in, one checked immutable Model out."""
