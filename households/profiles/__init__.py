"""Demand, weather, PV output, travel and heating on a study's steps."""
