"""Network bundles on ONNX Runtime: fitting, comparing and their results."""
