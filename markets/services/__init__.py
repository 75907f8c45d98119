"""Ancillary services: homes are paid to draw more or less than they had planned."""
