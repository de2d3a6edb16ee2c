"""The model that training starts with: new, or with the feature and the weights of `init`."""

from collections.abc import Sequence

from lightning import seed_everything

from keynet.data.piece import Piece
from keynet.data.sources import FileSource
from keynet.errors import KeynetError
from keynet.models.base import TonalityModel
from keynet.models.build import build_model
from keynet.models.checkpoint import load_checkpoint
from keynet.models.learning.excerpts import LocalKeyExcerpts
from keynet.models.learning.loss import SoftKeys
from keynet.models.old_formats import with_design
from keynet.models.solved import SolvedModel
from keynet.registry import MODELS
from keynet.runs.config.settings import ConfigGroup, TrainSettings
from keynet.runs.evaluate import given_costs, shipped_model_for
from keynet.runs.lightning_setup.targets import optimization_for
from keynet.runs.overlap import recalled
from keynet.weights import PAIRS


class Initialiser:
    """Makes a run's model, as often as folds need it. `design` is that of the run that is resumed."""

    def __init__(self, settings: TrainSettings, pieces: Sequence[Piece], design: int | None = None) -> None:
        self.settings, self.design = settings, design
        self.files = [piece.source.path for piece in pieces if isinstance(piece.source, FileSource)]
        self.kind = MODELS.get(settings.model.get("name"))
        self.init = settings.init
        if self.init in PAIRS:
            # "audio" sorts first, and that model can learn from a mixture, as MIDI files can be rendered.
            self.init = min(shipped_model_for(piece, self.init) for piece in pieces)
        self.start: TonalityModel | None = None
        if self.init:
            self.start, record = load_checkpoint(self.init)
            self.start.seen_pieces = recalled(self.start.seen_pieces, record)

    def new_model(self) -> TonalityModel:
        settings = self.settings
        seed_everything(settings.seed, verbose=False)
        model_settings = with_design(settings.model, self.kind, self.design)
        if self.start is None:
            model = build_model(model_settings, settings.feature, self.files)
        else:
            model = self._from_checkpoint(self.start, model_settings)
        if settings.feature.get("trainable"):
            _require_kernels_to_learn(model, settings)
        hears_audio = not (model.feature.reads_notes or model.feature.read_frames)
        if settings.augment.transpose and not (model.feature.is_pitched or hears_audio):
            name = model.config["feature"]["name"]
            raise KeynetError(
                f"augment.transpose=true needs audio or frames of pitches, and feature={name} gives others"
            )
        model.optimization = optimization_for(model, settings)
        model.set_decoding(settings.window, given_costs(settings, model))
        is_supervised = model.task.name == "key" and model.learns_by_gradient and not model.self_supervised
        if is_supervised and settings.local_weight and not model.learns_local_keys_itself:
            model.local_key_excerpts = LocalKeyExcerpts(settings.local_weight, model.window)
        model.soft_keys = SoftKeys(settings.label_smoothing, settings.related_credit)
        if model.soft_keys and not is_supervised:
            raise KeynetError(
                "label_smoothing and related_credit are for a model that learns keys from labels by gradient, "
                f"and model={settings.model['name']} does not"
            )
        return model

    def _from_checkpoint(self, start: TonalityModel, model_settings: ConfigGroup) -> TonalityModel:
        if not issubclass(self.kind, type(start)):
            raise KeynetError(
                f"{self.init}: holds model={start.config['model']['name']}, "
                f"not model={model_settings['name']} or a base class of it"
            )
        learns_kernels = self.settings.feature.get("trainable")
        model = build_model(
            with_design(model_settings, self.kind, getattr(start, "design", None)),
            start.config["feature"] | ({"trainable": learns_kernels} if learns_kernels else {}),
        )
        # Kernels that begin to learn now, and the layers that a subclass adds, keep their first values.
        is_subclass = self.kind is not type(start)
        fresh = model.state_dict() if is_subclass else model.feature.state_dict(prefix="feature.")
        try:
            model.load_state_dict(fresh | start.state_dict())
        except RuntimeError:
            if not self.design or self.settings.folds:  # otherwise the resumed run's weights take their place
                raise KeynetError(
                    f"{self.init}: its weights need the model settings {start.config['model']}"
                ) from None
        if start.config["feature"].get("trainable") and not learns_kernels:
            model.feature.requires_grad_(False)
        model.fine_tuning, model.seen_pieces = True, start.seen_pieces
        model.set_decoding(start.window, start.change_costs)
        return model


def _require_kernels_to_learn(model: TonalityModel, settings: TrainSettings) -> None:
    name, epochs = settings.model["name"], settings.trainer.get("max_epochs")
    if not model.passes_gradients:
        remedy = "; add model.discriminative_epochs=N" if name == "gaussian_hmm" else ""
        raise KeynetError(
            f"feature.trainable=true needs gradients, and model={name} passes none to its frames{remedy}"
        )
    if isinstance(model, SolvedModel) and epochs is not None and 0 < epochs <= model.solving_epochs:
        raise KeynetError(
            f"feature.trainable=true needs trainer.max_epochs above {model.solving_epochs}, "
            f"as model={name} is solved first"
        )
