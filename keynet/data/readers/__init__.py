"""One reader per dataset, in a module that bears its config name."""
