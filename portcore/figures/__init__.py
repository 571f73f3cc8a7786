"""Results → Plotly figures. Backgrounds and text colours are left to the theme that shows them."""
