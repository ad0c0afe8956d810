"""Random models from the whole grammar, on which evodisp's commands are held to each other."""
