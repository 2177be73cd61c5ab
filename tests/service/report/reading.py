"""A report as its reader sees it, without a browser."""

from collections import defaultdict
from html.parser import HTMLParser

_VOID = {"meta", "link"}


class Report(HTMLParser):
    """`report["rule"]` is the text under an id, and `report.unfolded` all that shows at first."""

    def __init__(self, api, model):
        super().__init__()
        response = api.get(f"/v1/models/{model}/report")
        assert response.status_code == 200
        self.tags, self.lines = set(), defaultdict(list)
        self._open, self._texts, self._unfolded = [], defaultdict(str), ""
        self.feed(response.text)
        assert self._open == []

    def __contains__(self, name):
        return name in self._texts

    def __getitem__(self, name):
        assert name in self
        return " ".join(self._texts[name].split())

    @property
    def unfolded(self):
        return " ".join(self._unfolded.split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "polyline":
            pairs = [pair.split(",") for pair in dict(attributes)["points"].split()]
            section = next(name for _, name in reversed(self._open) if name)
            self.lines[section].append([(int(x) / 1000, 1 - int(y) / 1000) for x, y in pairs])
        if tag not in _VOID:
            self._open.append((tag, dict(attributes).get("id")))

    def handle_endtag(self, tag):
        if tag in ("td", "th", "dt", "h3"):
            self.handle_data(" ")
        assert self._open.pop()[0] == tag

    def handle_data(self, text):
        tags = {tag for tag, _ in self._open}
        for _, name in self._open:
            self._texts[name] += text
        if "main" in tags and "svg" not in tags and ("details" not in tags or "summary" in tags):
            self._unfolded += text
