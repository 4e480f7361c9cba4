"""Load a batch's runs, and sum them up."""
