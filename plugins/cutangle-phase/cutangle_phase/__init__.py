"""Liquid phase stability for cutangle: the problem `phase`."""
