"""The Keras networks. Importing any of them starts TensorFlow."""
