"""Requests as people type them, shared by the command line, the HTTP API and reports."""
