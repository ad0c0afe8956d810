"""The kinds of evolutionary dynamics: a folder for each, behind the interface in `protocol`."""
