"""A measurement or a count, which is fitted as it stands."""

from elearn.data.sample import Sample


class Numeric:
    def prepare(self, sample: Sample) -> Sample:
        return sample
