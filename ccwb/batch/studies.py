"""Runs over photographs whose light is known, or is to be learned."""

import os
from collections.abc import Iterable
from functools import partial

from ccwb.batch.discovery import Input, find_inputs
from ccwb.batch.run import Job, Records, run
from ccwb.errors import Skipped
from ccwb.evaluation.truth import Truth, read_truth
from ccwb.pipeline.comparing import compare_file
from ccwb.pipeline.learning import study_file
from ccwb.pipeline.plan import Plan


def compare_all(truths: list[Truth], plan: Plan) -> Records:
    lights = iter(truths)
    inputs = (Input(truth.path, truth.path) for truth in truths)
    return run(
        inputs,
        lambda item: Job(partial(compare_file, item.path, next(lights).light, plan)),
        plan.options,
    )


def study_all(paths: Iterable[str], plan: Plan) -> Records:
    """With a truth file, only the photographs that it lists are used."""
    truth = plan.options.truth
    lights = {os.path.realpath(path): light for path, light in read_truth(truth)} if truth else None

    def start(item: Input) -> Job:
        light = None if lights is None else lights.get(os.path.realpath(item.path))
        if lights is not None and light is None:
            raise Skipped(f"not in {truth}")
        return Job(partial(study_file, item.path, light, plan))

    return run(find_inputs(paths, plan.options), start, plan.options)
