"""The conformance suite behind `shapebench check`."""
