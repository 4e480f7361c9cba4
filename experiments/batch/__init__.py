"""Scripted batches that can be resumed, widened and spread over a cluster."""

from abm.support import moved

_RESULT = "experiments.batch.results.result:BatchResult"
moved.former_module("experiments.batch.summary", BatchResult=_RESULT)
moved.former_module("experiments.batch.result", BatchResult=_RESULT)
moved.former_module("experiments.batch.estimate", DryRun="experiments.batch.running.dry_run:DryRun")
