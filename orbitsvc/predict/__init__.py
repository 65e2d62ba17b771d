"""A module for each question that a station asks."""
