"""The method `custom`, which runs a user's controller. docs/controller.md describes it."""
