"""The figures of the docs, each beside a peer."""
