"""Readers for each kind of weather file, all giving a `WeatherRecord`."""
