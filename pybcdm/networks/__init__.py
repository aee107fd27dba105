"""Trained networks on ONNX Runtime: bundles, their inputs and limits, and amortized draws."""
