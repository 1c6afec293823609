"""Results to and from files, graphs and Folium maps."""
