"""The paper's examples, figures and tables, further studies, and the benchmark."""
