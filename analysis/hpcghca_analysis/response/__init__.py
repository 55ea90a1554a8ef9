"""Response curves and their dynamic ranges, by theory and from simulations."""
