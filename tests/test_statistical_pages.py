"""The statisticians' pages: each example runs, and prints what the page says that it does."""

import re

import pytest

from tests.test_docs import blocks

NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def words_and_figures(text):
    return NUMBER.sub("#", text).split(), [*map(float, NUMBER.findall(text))]


@pytest.mark.parametrize("name", ["method", "confidence", "shapes", "questions", "validation"])
def test_a_page_shows_what_its_examples_print(name, capsys):
    page = f"docs/{name}.md"

    exec("\n".join(blocks(page, "python")), {})

    words, figures = words_and_figures(capsys.readouterr().out)
    shown_words, shown_figures = words_and_figures("\n".join(blocks(page, "text")))
    assert words == shown_words
    assert figures == pytest.approx(shown_figures, rel=0.05, abs=0.011)
