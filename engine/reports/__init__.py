"""Answers to an index engineer's questions: explain, diff, reconcile, factsheet."""
