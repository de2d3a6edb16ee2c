"""One LightningModule per method, in a module that bears its config name."""
