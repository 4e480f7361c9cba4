"""Scripted batches that can be resumed, widened and spread over a cluster."""
