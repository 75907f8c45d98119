"""Nets that pandapower saved."""
