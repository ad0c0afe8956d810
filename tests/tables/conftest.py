from landscape_fixtures import links_of, refusal, resolve  # noqa: F401
