"""Maps for the browser and as SVG, and their legends."""
