"""Scheduled jobs, reports, the HTTP API and the web page."""
