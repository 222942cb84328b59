"""The paper's estimators: the quadratic variation, its exact law, and Fourier modes."""
