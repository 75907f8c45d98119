"""The ways an operator answers a violation: one module each."""
