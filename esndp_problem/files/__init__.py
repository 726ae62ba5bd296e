"""Readers for networks, demand and projects, as people save them."""
