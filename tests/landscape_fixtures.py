"""Fixtures that read a table as the landscape of a model, which is how users meet tables."""

import pytest

from evodisp._base.errors import InputError
from evodisp._model.landscape.resolve import resolve_landscape


@pytest.fixture
def resolve(tmp_path):
    """Resolves a landscape, with `content` saved as t.csv."""

    def resolve(content=None, **spec):
        if content is not None:
            data = content.encode() if isinstance(content, str) else content
            (tmp_path / "t.csv").write_bytes(data)
        return resolve_landscape(spec, folder=tmp_path, place="m.toml")

    return resolve


@pytest.fixture
def links_of(resolve):
    """Maps (source, target) to the link parameter `name`."""

    def links_of(name, content=None, **spec):
        land = resolve(content, **spec).landscape
        pairs = list(zip(land.sources.tolist(), land.targets.tolist(), strict=True))
        assert pairs == sorted(set(pairs))
        values = land.link_parameters[name].tolist() if name else [None] * len(pairs)
        keys = [(land.patches[a], land.patches[b]) for a, b in pairs]
        return dict(zip(keys, values, strict=True))

    return links_of


@pytest.fixture
def refusal(resolve):
    """The message that resolving gives, or else reading the patch column `use`."""

    def refusal(content=None, *, use=None, **spec):
        with pytest.raises(InputError) as caught:
            resolved = resolve(content, **spec)
            if use:
                resolved.patch_columns[use].numbers()
        return str(caught.value)

    return refusal
