"""From labels to a model, and from a model to a map. The learning itself is scikit-learn's."""
