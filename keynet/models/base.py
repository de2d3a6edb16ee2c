"""What every method is: a LightningModule from feature frames to scores."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import torch
from lightning import LightningModule
from torch import Tensor

from keynet.compute import distributed
from keynet.data.batching.batch import Batch
from keynet.data.fingerprints import SeenPieces
from keynet.data.loading.on_the_fly import MusicBatch, scoring_frames, training_frames
from keynet.data.piece import Piece
from keynet.errors import KeynetError
from keynet.features.base import Feature
from keynet.models.layers.pooling import frame_mask, mean_frame
from keynet.models.learning.excerpts import EXCERPTS_PER_PIECE, LocalKeyExcerpts, is_labelled
from keynet.models.learning.loss import SoftKeys, partial_label_loss
from keynet.models.learning.optimizer import Optimization
from keynet.theory import KEYS, tasks
from keynet.theory.local_keys import decode_local_keys
from keynet.theory.tasks import Task, TimedTask
from keynet.theory.tasks.timed import allowed_classes, timed_task
from keynet.theory.timeline import resample_scores, smoothest_path

_WINDOWED_FRAMES_PER_BATCH = 65_536


class TonalityModel(LightningModule):
    """The base of every model. A subclass gives `forward`, and learns by gradient if it has parameters.

    The base class brings the loss, local keys, the optimiser, calibration and training on several processes.

    Attributes:
        feature: The module that turns music into frames.
        task: The question that the model answers, from `keynet.theory.tasks`.
        feature_kinds: The kinds of frames that it takes: "chroma", "pitchgram", "piano_roll", "embedding" or
            that of a feature of your own.
        learning_rate: For the optimiser of the run, unless `optimizer.lr` is given.
        smoothing: The cost of a change of local key, in nats times seconds. Training fits it, or takes the run's.
        window: The seconds of music behind each local key, for a model that slides a window.
        learns_local_keys_itself: Set it if your own `loss` uses `batch.local`. Otherwise `loss` also gets
            excerpts, each labelled with its local key.
        fine_tuning: Whether training started from a checkpoint's weights.
    """

    task = tasks.KEY
    feature_kinds: tuple[str, ...] = ("chroma",)
    learning_rate = 0.01
    smoothing = 0.0
    window = 20.0
    learns_local_keys_itself = False
    inspection: str | None = None  # names the extra pictures and figures that evaluation makes
    self_supervised = False  # whether it learns from the music alone, and needs no labels
    needs_one_chroma = False  # whether chroma vectors that lie side by side are added up for it
    passes_gradients = True  # to its frames, so that a feature can learn with it
    sums_losses = False  # whether a step adds up its pieces' gradients, in place of averaging them
    default_batch_size = 32
    # From frames and lengths to a few frames that give the same scores, for a model that has such.
    condense_frames: Callable[[Tensor, Tensor], Tensor] | None = None

    # A training run sets these.
    fine_tuning = False
    seen_pieces = SeenPieces()
    optimization = Optimization()
    local_key_excerpts: LocalKeyExcerpts | None = None
    soft_keys = SoftKeys()
    change_costs: Mapping[str, float] = {}  # by timed task, where one was given or fitted
    _has_used_key_loss = False

    config: dict[str, Any]  # the model and feature settings, as a checkpoint stores them
    temperature: Tensor

    def __init__(self, feature: Feature) -> None:
        super().__init__()
        self.feature = feature
        self.register_buffer("temperature", torch.ones(()))

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """Score each piece of a batch.

        Args:
            frames: (batch, frames, size), from `feature`, padded with zeros.
            lengths: (batch,) the number of frames of each piece.

        Returns:
            Logits: (batch, 2, 12) for keys, major then minor from C; (batch, 6, 12) for scales; otherwise
            (batch, classes).
        """
        raise NotImplementedError

    def class_scores(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """From the arguments of `forward` to (batch, classes) logits, in the order of `task.classes`."""
        return self(frames, lengths).flatten(1)

    def probabilities(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """From the arguments of `forward` to (batch, classes) calibrated probabilities of `task.classes`."""
        return (self.class_scores(frames, lengths) / self.temperature).softmax(-1)

    @property
    def timed_tasks(self) -> tuple[TimedTask, ...]:
        """Those that it can answer over time. Any key model has the key."""
        return (timed_task("key"),) if self.task.name == "key" else ()

    def class_count(self, task: TimedTask) -> int:
        """Most models lack the key's last class, "no key"."""
        return len(self.task.classes if task.name == "key" else task.classes)

    def local_log_probabilities(self, frames: Tensor, window: float) -> np.ndarray:
        """One piece's (frames, size) to (ticks, classes), a row every 0.1 s, from a sliding window of seconds."""
        return self.sliding_log_probabilities(frames, window)

    def sliding_log_probabilities(self, frames: Tensor, window: float, hop: int = 1) -> np.ndarray:
        """As `local_log_probabilities`, with a window around one frame in `hop`."""
        half = min(len(frames), round(window * self.feature.frame_rate / 2))
        offsets = torch.arange(2 * half + 1, device=frames.device)
        scores = []
        centres = torch.arange(0, len(frames), hop, device=frames.device)
        for some in centres.split(max(1, _WINDOWED_FRAMES_PER_BATCH // len(offsets))):
            starts = (some - half).clamp(min=0)
            lengths = (some + half + 1).clamp(max=len(frames)) - starts
            windows = frames[(starts[:, None] + offsets).clamp(max=len(frames) - 1)]
            scores.append(self.class_scores(windows * frame_mask(lengths, len(offsets))[..., None], lengths))
        log_probabilities = (torch.cat(scores) / self.temperature).log_softmax(-1).float().cpu().numpy()
        times = self.feature.frame_times(np.arange(0, len(frames), hop))
        return resample_scores(log_probabilities, times, len(frames) / self.feature.frame_rate)

    def local_classes(self, frames: Tensor, window: float, smoothing: float | None = None) -> np.ndarray:
        """One piece's (frames, size) to (ticks,), a class every 0.1 s. With no `smoothing`, it is the model's."""
        scores = self.local_log_probabilities(frames, window)
        return decode_local_keys(scores, self.smoothing if smoothing is None else smoothing)

    def timed_log_probabilities(self, frames: Tensor) -> dict[str, np.ndarray]:
        """As `local_log_probabilities`, for each of the timed tasks."""
        return {"key": self.local_log_probabilities(frames, self.window)}

    def timed_classes(self, frames: Tensor) -> dict[str, np.ndarray]:
        """One piece's (frames, size) to each timed task's (ticks,) classes: what is scored, and what ships."""
        classes, costs = {}, {"key": self.smoothing, **self.change_costs}
        if self.overrides("local_classes") and self.task.name == "key":
            classes["key"] = np.asarray(self.local_classes(frames, self.window, self.change_costs.get("key")))
        if len(classes) < len(self.timed_tasks):
            for name, scores in self.timed_log_probabilities(frames).items():
                decode = decode_local_keys if name == "key" else smoothest_path
                classes.setdefault(name, decode(scores, costs.get(name, 0.0)))
        return classes

    def set_decoding(self, window: float | None, change_costs: Mapping[str, float]) -> None:
        """Replace the window, if one is given, and the costs that are given by the names of their tasks."""
        self.window = self.window if window is None else float(window)
        self.change_costs = {**self.change_costs, **{name: float(own) for name, own in change_costs.items()}}
        self.smoothing = self.change_costs.get("key", self.smoothing)

    def overrides(self, method: str) -> bool:
        """Whether its class has its own version of a method of `TonalityModel` or `FrameModel`."""
        base = FrameModel if isinstance(self, FrameModel) else TonalityModel
        return getattr(type(self), method) is not getattr(base, method)

    def train(self, mode: bool = True) -> Self:
        """A frozen module, none of whose parameters learn, stays in evaluation mode, or its BatchNorm would drift."""
        super().train(mode)
        for module in list(self.modules())[1:] if mode else ():
            learns = [parameter.requires_grad for parameter in module.parameters()]
            if learns and not any(learns):
                module.eval()
        return self

    @property
    def learns_by_gradient(self) -> bool:
        return any(parameter.requires_grad for parameter in self.parameters())

    @property
    def needs_training(self) -> bool:
        return self.learns_by_gradient

    def learns_from(self, piece: Piece) -> bool:
        """Whether to train on the piece's label. By default it must settle the task, or for scales name a key."""
        task = tasks.KEY if self.task is tasks.SCALE else self.task
        return task.target(piece.label) is not None

    def allowed_classes(self, allowed: Tensor) -> Tensor:
        """(..., 25) allowed keys to (..., classes) allowed classes of this model's task."""
        classes = [self.task.class_of(key) for key in (*KEYS, None)]
        members = [[member == index for index in range(len(self.task.classes))] for member in classes]
        return (allowed[..., None] & torch.tensor(members, device=allowed.device)).any(-2)

    def targets(self, batch: Batch) -> Tensor:
        """(batch, classes) bool: the classes of the task that each piece's label allows."""
        return batch.allowed_scales if self.task is tasks.SCALE else self.allowed_classes(batch.allowed)

    def loss(self, batch: Batch) -> Tensor:
        """The mean over the batch's pieces. By default, minus the log of the probability of their `targets`."""
        return self.key_loss(self.class_scores(batch.frames, batch.lengths), self.targets(batch)).mean()

    def key_loss(self, scores: Tensor, allowed: Tensor) -> Tensor:
        """For a `loss` of your own: minus the log of the probability of the allowed classes.

        It follows the run's `label_smoothing` and `related_credit`.

        Args:
            scores: (..., classes) logits.
            allowed: A mask like them, as from `targets`.

        Returns:
            (...) losses.
        """
        self._has_used_key_loss = True
        return self.soft_keys.loss(scores, allowed)

    def configure_optimizers(self) -> Any:
        """Those of the run's `optimizer` and `scheduler`. Override it for a recipe of your own."""
        if not self.learns_by_gradient:
            return None
        return self.optimization.configure(self.parameters(), self.learning_rate)

    def _local_key_batch(self, batch: Batch, step: int) -> Batch | None:
        if self.local_key_excerpts is None:
            return None
        return self.local_key_excerpts.cut(batch, len(self.task.classes), self.feature.frame_rate, step)

    def loss_with_local_keys(self, batch: Batch, step: int) -> Tensor:
        """`loss` of the pieces, and of the excerpts that the optimiser's `step` picks."""
        if self.local_key_excerpts is None:
            return self.loss(batch)
        parts = [
            (batch.rows(is_labelled(batch)), 1.0),
            (self._local_key_batch(batch, step), self.local_key_excerpts.weight / EXCERPTS_PER_PIECE),
        ]
        losses = [
            self.loss(part) * (weight * len(part.lengths) / len(batch.lengths))
            for part, weight in parts
            if part and len(part.lengths)
        ]
        # Crops may miss every label, and the step must still be taken.
        return torch.stack(losses).sum() if losses else 0 * self.loss(replace(batch, counted=False))

    def training_step(self, batch: Batch | MusicBatch, batch_index: int) -> Tensor | None:
        batch = training_frames(batch, self.feature, self.temperature.dtype)
        loss = self.loss_with_local_keys(batch, self.global_step)
        if self.soft_keys and not self._has_used_key_loss:
            raise KeynetError(
                f"model={self.config['model']['name']} has a loss of its own that does not call key_loss, "
                "so label_smoothing and related_credit would have no effect"
            )
        count = len(batch.lengths) * batch.counted
        own = torch.stack([loss.detach().to(self.temperature) * count, self.temperature.new_tensor(count)])
        total, pieces = distributed.sum_across(own)
        if not torch.isfinite(total):
            raise KeynetError("training diverged: the loss is not finite; lower the learning rate")
        self.log(
            "train_loss", total / pieces, on_step=False, on_epoch=True, batch_size=int(pieces), sync_dist=True
        )
        # DDP averages over processes, whose shares of a batch may differ in size.
        return loss * (count * distributed.world_size() / (1 if self.sums_losses else int(pieces)))

    def validation_step(self, batch: Batch | MusicBatch, batch_index: int) -> dict[str, Any]:
        """`batches` has the frames, which the run then scores as it will for its report."""
        return {"batches": scoring_frames(batch, self.feature, self.temperature.dtype)}

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *arguments: Any) -> None:
        # A buffer registered empty takes its size from the data, as support vectors do.
        for name, buffer in self.named_buffers(recurse=False):
            if buffer.numel() == 0 and prefix + name in state_dict:
                setattr(self, name, buffer.new_empty(state_dict[prefix + name].shape))
        super()._load_from_state_dict(state_dict, prefix, *arguments)


class FrameModel(TonalityModel):
    """The base of a model that labels each frame. A subclass gives `tasks` and `frame_scores`.

    Its loss is the sum of the tasks' cross-entropies, each over the frames that have a label. A piece with no local
    keys is taken to stay in its global one. The global key is the one with the highest mean probability, unless
    the subclass has a `forward`, which then learns from the global labels.

    Attributes:
        tasks: The names of registered timed tasks, such as `("key", "chords")`.
    """

    tasks: Sequence[str] = ("key",)
    learns_local_keys_itself = True

    def frame_scores(self, frames: Tensor, lengths: Tensor) -> Mapping[str, Tensor]:
        """Score each frame of a batch.

        Args:
            frames: (batch, frames, size), from `feature`, padded with zeros.
            lengths: (batch,) the number of frames of each piece.

        Returns:
            For each of `tasks`, (batch, frames, classes) logits. The key has 24 classes, major then minor from C,
            or 25 with `task = KEY_OR_NONE`.
        """
        raise NotImplementedError

    @property
    def timed_tasks(self) -> tuple[TimedTask, ...]:
        names = (self.tasks,) if isinstance(self.tasks, str) else self.tasks
        if not names or len(set(names)) < len(names):
            raise KeynetError(f"the model's tasks are {list(names)}; expected one or more different names")
        return tuple(map(timed_task, names))

    @cached_property
    def task(self) -> Task:  # type: ignore[override]
        """With no key among the tasks, the first of them. No label of a whole piece answers that."""
        if "key" in (task.name for task in self.timed_tasks):
            return TonalityModel.task
        return Task(self.timed_tasks[0].name, tuple(self.timed_tasks[0].classes), _no_class)

    def checked_scores(self, frames: Tensor, lengths: Tensor) -> dict[str, Tensor]:
        """`frame_scores`, with a clear error for a task that is missing or of another shape."""
        scores = self.frame_scores(frames, lengths)
        for task in self.timed_tasks:
            own = scores.get(task.name) if isinstance(scores, Mapping) else None
            expected = (*frames.shape[:2], self.class_count(task))
            if own is None or tuple(own.shape) != expected:
                raise KeynetError(
                    f"frame_scores gives {'no entry' if own is None else tuple(own.shape)} for {task.name!r}; "
                    f"expected a dictionary with (batch, frames, classes), here {expected}"
                )
        return {task.name: scores[task.name] for task in self.timed_tasks}

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        probabilities = self.checked_scores(frames, lengths)[self.task.name].softmax(-1)
        logits = mean_frame(probabilities, lengths).clamp(min=1e-30).log()
        return logits.unflatten(1, (2, 12)) if self.task is TonalityModel.task else logits

    def local_log_probabilities(self, frames: Tensor, window: float) -> np.ndarray:
        """The network has its own reach in time, so it needs no `window`."""
        return self._by_tick(frames)["key"]

    def timed_log_probabilities(self, frames: Tensor) -> dict[str, np.ndarray]:
        has_own = self.overrides("local_log_probabilities")
        return self._by_tick(frames) | (super().timed_log_probabilities(frames) if has_own else {})

    def _by_tick(self, frames: Tensor) -> dict[str, np.ndarray]:
        scores = self.checked_scores(frames[None], torch.tensor([len(frames)], device=frames.device))
        times = self.feature.frame_times(np.arange(len(frames)))
        return {
            task.name: resample_scores(
                scores[task.name][0].detach().float().log_softmax(-1).cpu().numpy(),
                times - task.tick_offset,
                len(frames) / self.feature.frame_rate,
            )
            for task in self.timed_tasks
        }

    def learns_task_from(self, task: TimedTask, piece: Piece) -> bool:
        texts = {text for _, _, text in piece.spans(task.name)}
        if task.name == "key" and not texts and piece.label:
            texts = {str(key) for key in piece.label.keys} or {"X"}
        return any(index < self.class_count(task) for text in texts for index in allowed_classes(task, text))

    def learns_from(self, piece: Piece) -> bool:
        return any(self.learns_task_from(task, piece) for task in self.timed_tasks)

    def loss(self, batch: Batch) -> Tensor:
        losses = []
        for name, scores in self.checked_scores(batch.frames, batch.lengths).items():
            allowed = batch.timed[name][..., : scores.shape[-1]]
            by_frame = (self.key_loss if name == "key" else partial_label_loss)(scores, allowed)
            is_labelled = allowed.any(-1)
            # Each piece counts alike, so the loss is the same however processes share a batch.
            losses.append(((by_frame * is_labelled).sum(1) / is_labelled.sum(1).clamp(min=1)).mean())
        if self.overrides("forward") or self.overrides("class_scores"):
            targets = self.targets(batch)
            by_piece = self.key_loss(self.class_scores(batch.frames, batch.lengths), targets)
            losses.append((by_piece * targets.any(1)).mean())
        return torch.stack(losses).sum()


def _no_class(key: object) -> None:
    return None
