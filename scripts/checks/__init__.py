"""The stages of `.ci/run`, each under its name."""
