"""The truth that pinvlab is checked against."""
