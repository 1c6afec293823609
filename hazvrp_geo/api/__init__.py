"""The public functions. `hazvrp_geo` exports them."""
