"""Procedures that users write: registered in a session, installed as packages, or stored in a database."""
