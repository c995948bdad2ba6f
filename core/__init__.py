"""Distance along surfaces, in NumPy and SciPy. Arrays in, arrays out."""
