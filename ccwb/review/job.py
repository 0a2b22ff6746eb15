"""What a review works with for one set of paths and options."""

from collections.abc import Sequence

from ccwb.archive.folder import OutputFolder
from ccwb.pipeline.setup import Setup
from ccwb.review.catalog import Catalog
from ccwb.review.pictures import Pictures
from ccwb.review.pinning import PinBuilder
from ccwb.review.survey import Survey


class ReviewedJob:
    """The setup, survey, pictures and pin builder for one set of paths and options.

    A `Session` makes a new reviewed job, with the next `number`, when the folder's job changes.
    """

    def __init__(
        self, paths: Sequence[str], run_setup: Setup, output: str, catalog: Catalog, number: int = 0
    ) -> None:
        self.paths, self.run_setup, self.number = paths, run_setup, number
        self.folder = OutputFolder(output, paths)
        # Only a run that writes makes the pictures for a contact sheet.
        self.setup = run_setup.with_options(report=None)
        self.survey = Survey(self.folder, self.setup, catalog)
        self.pictures = Pictures(self.setup)
        self.pinning = PinBuilder(self.survey, self.pictures)
