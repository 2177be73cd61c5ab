"""One event, "an answer was given", which monitoring and the decision log both take."""
