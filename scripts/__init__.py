"""Run each from the root of the checkout, as `python3 -m scripts.checks.links`."""
