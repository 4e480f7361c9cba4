"""The long run of a finite population, at any N."""
