"""Batches of trajectories as knots, the event solver, and running both on threads and clusters."""
