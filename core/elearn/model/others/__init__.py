"""Answers that weigh other outcomes against the main one."""
