"""What the two networks make of one view. The large one runs only when it is first asked."""

from functools import cached_property

import numpy as np

from ccwb.estimators.auto.rendered import features, inference, network, second_opinion
from ccwb.estimators.auto.rendered.verdict import Evidence
from ccwb.estimators.base import Tables


class Opinions:
    """The evidence on an 8-bit view. `tables` hold the first network's weights."""

    def __init__(self, view: np.ndarray, tables: Tables) -> None:
        self._tables, self.quick = tables, Evidence(view, outputs_for(view, tables))

    @cached_property
    def steady(self) -> Evidence:
        """The first network's mean of the view upright and on its side, whose light is surer."""
        view, upright, _ = self.quick
        both = upright, outputs_for(np.rot90(view), self._tables)
        mean = network.Outputs(*((a + b) / 2 for a, b in zip(*both, strict=True)))._replace(
            shares=np.concatenate([each.shares for each in both]) / 2,
            centers=np.concatenate([each.centers for each in both]),
            scales=np.concatenate([each.scales for each in both]),
        )
        return Evidence(view, mean)

    @cached_property
    def full(self) -> Evidence:
        second = second_opinion.opinion_on(self.quick.view, second_opinion.weights())
        return self.steady._replace(second=second)


def outputs_for(view: np.ndarray, tables: Tables) -> network.Outputs:
    """Return the first network's outputs for one view."""
    batch = network.forward(inference.backend(tables), features.extract(view[None]))
    return network.Outputs(*(values[0] for values in batch))
