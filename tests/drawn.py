"""Reading back what a figure shows."""

import numpy as np


def labelled(ax, label):
    return [artist for artist in ax.get_children() if artist.get_label() == label]


def lines(ax, label):
    """Every line of the collections with this label, as rows of x and y."""
    return [path.vertices for artist in labelled(ax, label) for path in artist.get_paths()]


def points(ax, label):
    """Every mark with this label, as rows of x and y."""
    parts = [
        artist.get_xydata() if hasattr(artist, "get_xydata") else np.array(artist.get_offsets())
        for artist in labelled(ax, label)
    ]
    return np.concatenate([np.empty((0, 2)), *parts])


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def notes(ax):
    return [" ".join(text.get_text().split()) for text in ax.texts]
