"""The measurements behind docs/models/benchmarks.md and docs/models/model_card.md."""
