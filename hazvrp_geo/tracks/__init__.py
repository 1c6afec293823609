"""Puts a carrier's own routes and GPS tracks on the roads, and checks them."""
