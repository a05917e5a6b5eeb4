"""What a byte budget for 4 bits leaves over, which export may spend on layers that keep 8.

The layers hold it, so it outlives every copy of the model. FS layers also save it.
"""

import keras

from fsnet_tf.networks.described import description_of
from fsnet_tf.networks.structure import own_weights, walk


def note_spare_bytes(model: keras.Model, count: int) -> None:
    for layer in filter(own_weights, walk(model)):
        layer.spare_bytes = count


def spare_bytes_of(model: keras.Model) -> int | None:
    """Returns None if nothing limits the file. A model trained for 4 bits was sized for them."""
    if (description := description_of(model)) and description.bits == 4:
        return 0
    counts = (getattr(layer, "spare_bytes", None) for layer in walk(model))
    return min((count for count in counts if count is not None), default=None)
