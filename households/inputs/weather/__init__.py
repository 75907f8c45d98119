"""Measured weather, from EPW, TMY3, PVGIS or plain files. Each format's reader gives a `WeatherRecord`."""

from households.inputs.weather.reading import read_weather, weather_from_file, weather_resolution_minutes
from households.inputs.weather.settings import WeatherFileSettings

__all__ = ["WeatherFileSettings", "read_weather", "weather_from_file", "weather_resolution_minutes"]
