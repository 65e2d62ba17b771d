"""Asking providers for editions, within their limits."""
