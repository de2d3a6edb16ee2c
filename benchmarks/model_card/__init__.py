"""The figures of docs/models/model_card.md."""
