"""The paper's figures as studies, its published numbers and its claims."""
