"""The measurements behind docs/benchmarks.md and docs/model_card.md."""
