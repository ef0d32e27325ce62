"""The growth rate k against the environment."""
