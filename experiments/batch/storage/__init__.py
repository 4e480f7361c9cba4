"""The format of a batch's folder."""
