"""Reports: from raw outputs to tables, figures, claims, Markdown and LaTeX."""
