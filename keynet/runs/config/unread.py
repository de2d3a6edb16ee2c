"""Warnings for settings that have no effect, such as a misspelt one that `+` added."""

import difflib
import logging
import re
from collections.abc import Sequence
from dataclasses import fields

from omegaconf import DictConfig, OmegaConf

from keynet.data.augment.frames import Augmentation
from keynet.models.build import defaults_of
from keynet.registry import FEATURES
from keynet.runs.config.overrides import setting_of
from keynet.runs.config.settings import RunSettings, Section, TrainSettings

logger = logging.getLogger(__name__)


def warn_of_unread(config: DictConfig, settings: RunSettings) -> None:
    """A setting that another refers to, as in `${corpora}`, is read. Other sections refuse what they do not know."""
    referred = set(re.findall(r"\w+", " ".join(re.findall(r"\$\{.*\}", OmegaConf.to_yaml(config)))))
    unread = [str(name) for name in config if name not in vars(settings) and config[name] is not None]
    known = list(vars(settings))
    if isinstance(settings, TrainSettings):
        augmentations = [each.name for each in fields(Augmentation)]
        unread += [f"augment.{name}" for name in config.augment if name not in augmentations]
        known += [f"augment.{name}" for name in augmentations]
    known += [
        f"{name}.{each}" for name, own in vars(settings).items() if isinstance(own, dict) for each in own
    ]
    for name in (name for name in unread if name not in referred):
        hint = "".join(f"; did you mean {each}?" for each in difflib.get_close_matches(name, known, 1, 0.7))
        logger.warning("nothing reads the setting %s%s", name, hint)


def warn_of_replaced_feature(overrides: Sequence[str], settings: TrainSettings, used: Section) -> None:
    """`init` brings its own feature, which is `used`, whatever the command line asks for."""
    actual = defaults_of(FEATURES.get(used["name"])) | used
    ignored = []
    for override in overrides if settings.init else ():
        section, _, name = setting_of(override).partition(".")
        if section == "feature" and settings.feature.get(name or "name") != actual.get(name or "name"):
            ignored.append(override)
    if ignored:
        logger.warning(
            "%s has no effect: init=%s brings its own feature, %s",
            " ".join(ignored),
            settings.init,
            used["name"],
        )
