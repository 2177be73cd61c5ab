"""The figures of docs/questions.md."""
