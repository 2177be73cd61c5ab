"""How models are used, as counts: answers, drift from training, and feedback on cards."""
