"""A model's document as the text of a model file."""

import json
import textwrap


def toml_text(document, comment=""):
    lines = [f"# {line}" for part in comment.splitlines() for line in textwrap.wrap(part, 98)]
    return "\n".join(lines + _table(document, ())).strip() + "\n"


def _table(table, place):
    inner = {key: value for key, value in table.items() if isinstance(value, dict)}
    lines = [f"{key} = {_value(value)}" for key, value in table.items() if key not in inner]
    if lines and place:
        lines = ["", f"[{'.'.join(place)}]", *lines]
    return lines + [line for key, value in inner.items() for line in _table(value, (*place, key))]


def _value(value):
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_value(one)}' for key, one in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value)
