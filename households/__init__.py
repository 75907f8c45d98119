"""Devices, demand, weather and travel, populations, and how a home schedules itself."""
