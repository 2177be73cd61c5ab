"""Simulated studies whose truth is known."""

from elearn.simulation.cancer import cancer_trial
from elearn.simulation.diabetes import diabetes_study
from elearn.simulation.paper import PaperDesign, Simulated
from elearn.simulation.stroke import stroke_trial

__all__ = ["PaperDesign", "Simulated", "cancer_trial", "diabetes_study", "stroke_trial"]
