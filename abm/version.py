"""The one place that states triggersim's version."""

__version__ = "0.6.0"
