"""Whole maps as signed tiles, and the frames that carry them."""
