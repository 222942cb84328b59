"""Executing notebooks with papermill, and writing what they found to a folder."""
