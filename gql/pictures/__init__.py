"""Draws a job: its sketch and its result become a scene, and that a web page or an image."""
