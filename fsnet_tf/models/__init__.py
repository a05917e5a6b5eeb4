"""Networks built from FS layers. `ratio=None` builds a dense one. Classifiers return logits."""

from fsnet_tf.models.darts_net import darts
from fsnet_tf.models.densenets import densenet
from fsnet_tf.models.genotype import DARTS_V2, Genotype, read_genotype
from fsnet_tf.models.mobile_nets import mobilenet
from fsnet_tf.models.network_in_network import nin
from fsnet_tf.models.photo_nets import photonet
from fsnet_tf.models.pretrained import imagenet_preprocessing
from fsnet_tf.models.resnets import resnet
from fsnet_tf.models.ssd import ssd300, ssd_small
from fsnet_tf.models.thumb_nets import thumbnet

__all__ = [
    "DARTS_V2",
    "Genotype",
    "darts",
    "densenet",
    "imagenet_preprocessing",
    "mobilenet",
    "nin",
    "photonet",
    "read_genotype",
    "resnet",
    "ssd300",
    "ssd_small",
    "thumbnet",
]
