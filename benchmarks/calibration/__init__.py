"""The scorecard: how often each estimate is right, on drawn settings."""
