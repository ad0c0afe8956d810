"""Bytes in, named columns or a matrix out. Nothing here knows of models."""
