"""The scripts that write the published reports. They are not installed."""
