"""The forms that a trace is written in. Each observes demands, and holds a bounded number."""
