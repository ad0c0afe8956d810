"""The growth of a rare mutant among the residents, and the selection gradient."""
