"""Hourly wind, from an EnergyPlus weather file (EPW) or a table."""

from data_pipeline.wind.reading import Wind, read_wind

__all__ = ["Wind", "read_wind"]
