"""Channels, scenarios and surfaces."""
