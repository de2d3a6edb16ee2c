"""One perceptron for each tonic, after Tanprasert."""
