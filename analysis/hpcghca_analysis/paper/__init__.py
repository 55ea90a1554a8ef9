"""The figures and claims of Furtado and Copelli, from our own runs."""
