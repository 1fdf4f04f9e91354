"""Integer variables as literals, and the comparisons, products and tables over them."""
