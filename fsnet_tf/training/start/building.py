"""Makes the task, and so the model, that a plan is for."""

from dataclasses import replace

import keras

from fsnet_lite.support.progress import Progress
from fsnet_tf.compression import compress
from fsnet_tf.compression.budgets.ratios import convolutions_of, ratios_within, with_ratios
from fsnet_tf.data import Split
from fsnet_tf.networks.calibration import FITTING_SAMPLES
from fsnet_tf.networks.described import note_in_description
from fsnet_tf.networks.predictor import Predictor
from fsnet_tf.training.start.networks import Network
from fsnet_tf.training.start.plan import Plan
from fsnet_tf.training.start.pretrained import Say
from fsnet_tf.training.start.sizing import Sizing
from fsnet_tf.training.tasks.base import NewNetwork, Task
from fsnet_tf.training.tasks.classification import Classification
from fsnet_tf.training.tasks.detection import Detection


def plain_task(plan: Plan, split: Split) -> Task:
    """Heeds neither the budget nor the limits, and compresses no given model."""
    recipe = replace(plan.recipe, size=plan.recipe.size or plan.side)
    model = plan.source if isinstance(plan.source, Predictor) else _new(plan.source, plan)
    task = (Detection if split.has_boxes else Classification)(model, recipe, split)
    note_in_description(task.model, **plan.wanted.record())
    return task


def _new(network: Network, plan: Plan) -> NewNetwork:
    options = plan.shaped(budget=None).options()
    if plan.recipe.size and network.takes("image_size"):
        options["image_size"] = plan.recipe.size
    if plan.wanted.target and network.takes("channel_multiple"):
        options["channel_multiple"] = plan.wanted.target.channel_multiple
    return NewNetwork(network.builder(options), plan.start.preprocessing if plan.start else None)


def fitted_task(plan: Plan, split: Split, seed: int, progress: Progress, say: Say) -> Task:
    """Its file meets the budget and the limits."""
    if isinstance(plan.source, Predictor):
        task = _compressed(plan, split, progress)
    elif plan.shaping.width is None and plan.source.sized_by == "width":
        task = _widest(plan, split, seed, progress, say)
    elif plan.shaping.budget:
        task = _with_ratios_within(plan.shaping.budget, plan, split, progress, say)
    else:
        task = plain_task(plan, split)
    if excess := plan.limits.excess_of(task.model, plan.wanted):
        raise ValueError(f"At its smallest for these settings, '{task.model.name}' {excess}")
    if not task.model.trainable_weights:
        raise ValueError(f"The model '{task.model.name}' has no trainable weights.")
    return task


def resumed_task(plan: Plan, split: Split, model: keras.Model) -> Task:
    """Takes the checkpoint's model, since another version may size the network otherwise."""
    task = plain_task(replace(plan, side=plan.side and model.inputs[0].shape[1]), split)
    task.model = model
    return task


def _compressed(plan: Plan, split: Split, progress: Progress) -> Task:
    task = plain_task(plan, split)
    if options := plan.options():  # Only now, since the task's class names count in a budget.
        samples = task.preparation.sample(split, FITTING_SAMPLES)
        task.model = compress(task.model, sample_data=samples, progress=progress, **options)
    return task


def _widest(plan: Plan, split: Split, seed: int, progress: Progress, say: Say) -> Task:
    if plan.shaping.budget or plan.limits.given():
        within = "the limits" if plan.limits.given() else f"{plan.shaping.budget:,} bytes"
        plan = Sizing(plan.name, plan, lambda own: plain_task(own, split).model, progress).widest()
        say(f"The widest {plan.name} within {within} has the width {plan.shaping.width}.")
        keras.utils.set_random_seed(seed)  # So that the run is the one that this width gives.
    return plain_task(plan, split)


def _with_ratios_within(
    budget: int, plan: Plan, split: Split, progress: Progress, say: Say
) -> Task:
    if plan.shaping.ratio != "auto":
        raise ValueError(
            f"The width of this {plan.name} is fixed, so the budget has to choose its ratios. "
            f"Received: budget={budget}, ratio={plan.shaping.ratio}"
        )
    task, layout = plain_task(plan.shaped(ratio=None), split), plan.shaping.layout or "aligned"
    convolutions = convolutions_of(task.model)
    ratios = ratios_within(budget, plan.wanted, task.model, convolutions, layout, None, progress)
    say(
        f"To fit {budget:,} bytes, {len(ratios)} of {len(convolutions)} convolutions are FS layers."
    )
    task.model = with_ratios(task.model, ratios, layout)
    if ratios:
        task.model.name = f"fs_{task.model.name}"
    return task
