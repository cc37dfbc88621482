"""The adapter of `makespan test` for pytest. docs/adapters.md has the protocol."""
