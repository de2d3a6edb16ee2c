"""Finding and loading a Hugging Face audio model, from the Hub or from a folder."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import torch

from keynet.errors import KeynetError
from keynet.io.files import describe_error
from keynet.support.installation import needing

TRUST_VARIABLE = "KEYNET_TRUST_REMOTE_CODE"

_MODEL_SUFFIXES = (".json", ".safetensors", ".bin", ".py")
_ONLY_FOR_TRAINING = "masked_spec_embed"  # a weight that fine-tuned models leave out


@dataclass(frozen=True)
class PinnedModel:
    """One version of a model. `revision` is a commit on the Hub, or a digest of a folder's files."""

    name: str
    revision: str
    trust_remote_code: bool

    def load(self, auto_class: str, **options: Any) -> Any:
        """Call `from_pretrained` of one of transformers' classes, such as "AutoConfig"."""
        with _loading(self.name) as transformers:
            revision = {} if Path(self.name).is_absolute() else {"revision": self.revision}
            return getattr(transformers, auto_class).from_pretrained(
                self.name, trust_remote_code=self.trust_remote_code, **revision, **options
            )


def pin_model(name: str, revision: str | None, trust_remote_code: bool) -> PinnedModel:
    """The present version of a folder, or the commit that `revision` names on the Hub (by default, the latest)."""
    folder = Path(name).expanduser()
    if folder.is_dir():
        digest = _folder_digest(folder)
        if revision not in (None, digest):
            raise KeynetError(f"{folder}: the encoder's files have changed since revision {revision}")
        return PinnedModel(str(folder.resolve()), digest, trust_remote_code)
    if folder.is_absolute() or name.startswith("."):
        raise KeynetError(f"{folder}: there is no such folder, which feature.model names")
    with _loading(name):
        from huggingface_hub import hf_hub_download

        # The Hub's cache keeps each commit in a folder of that name.
        commit = Path(hf_hub_download(name, "config.json", revision=revision)).parent.name
    return PinnedModel(name, commit, trust_remote_code)


@lru_cache(maxsize=1)
def frozen_network(model: PinnedModel) -> torch.nn.Module:
    """The model, or the encoder of one that has a decoder too. A process loads it once, when it is first needed."""
    with torch.inference_mode(False):
        network, report = model.load("AutoModel", dtype=torch.float32, output_loading_info=True)
    # transformers fills them with random numbers, and goes on.
    if missing := sorted(name for name in report["missing_keys"] if not name.endswith(_ONLY_FOR_TRAINING)):
        raise KeynetError(f"{model.name}: its files lack {len(missing)} of the weights, such as {missing[0]}")
    encoder = network.get_encoder() if getattr(network.config, "is_encoder_decoder", False) else network
    return encoder.eval().requires_grad_(False)


def _folder_digest(folder: Path) -> str:
    if not (folder / "config.json").is_file():
        raise KeynetError(f"{folder}: it has no config.json, so it is not a Hugging Face model")
    digest = hashlib.sha256()
    for path in sorted(
        each for each in folder.iterdir() if each.suffix in _MODEL_SUFFIXES and each.is_file()
    ):
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return f"sha256-{digest.hexdigest()[:16]}"


@contextmanager
def _loading(name: str) -> Iterator[Any]:
    """Gives the transformers module with its reports switched off, and makes one line of any failure."""
    with needing("feature=encoder", "transformers"):
        import transformers

    log = transformers.logging
    verbosity, had_bars = log.get_verbosity(), log.is_progress_bar_enabled()
    log.set_verbosity_error()
    log.disable_progress_bar()
    try:
        yield transformers
    except (
        Exception
    ) as error:  # the Hub, the weights' formats and a model's own code each have their own errors
        if "trust_remote_code" in str(error):
            raise KeynetError(
                f"{name} runs code of its own. If you trust it, train with feature.trust_remote_code=true; "
                f"to use a checkpoint, set the environment variable {TRUST_VARIABLE}={name}"
            ) from None
        if "model_type" in str(error) and "should have" in str(error).lower():
            raise KeynetError(
                f"{name} is not a model of transformers, as its config.json has no model_type; "
                "load it in a FrozenEncoder of your own (see Features in the manual)"
            ) from None
        cause = describe_error(error).partition(". ")[0]
        raise KeynetError(f"feature.model: cannot load {name} as a folder or from the Hub: {cause}") from None
    finally:
        log.set_verbosity(verbosity)
        if had_bars:
            log.enable_progress_bar()
